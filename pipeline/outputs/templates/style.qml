{% from "symbols.xml" import renderer %}
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|LayerConfiguration">
{{ renderer(layer, rules) }}
</qgis>
