{% from "symbols.xml" import layer_style %}
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|LayerConfiguration|Labeling|Fields|MapTips" labelsEnabled="{{ (style.label is not none) | int }}">
{{ layer_style(style) }}
</qgis>
