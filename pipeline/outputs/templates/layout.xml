{# One print layout of the QGIS project, on A4 in landscape. A box is (left, top, width, height) in millimetres. #}
{% from "symbols.xml" import computed, crs, font_families, option, renderer %}
{% set TYPES = {"page": 65638, "map": 65639, "picture": 65640, "label": 65641, "legend": 65642, "scale bar": 65646, "frame": 65647, "table": 65649} %}
{% set ALIGN = {"left": 1, "right": 2, "top": 32, "bottom": 64, "middle": 128} %}
{% set INK = (28, 28, 28) %}
{% set GREY = (95, 95, 95) %}
{% set MAP = (10, 43, 190, 147) %}
{% set PANEL_LEFT = 205 %}
{% set PANEL_WIDTH = 82 %}
{% set FIGURE_HEIGHT = 8 %}
{% set CLOSEST_SCALE = 3000 %}
{% set is_atlas = layout.highlight is not none %}
{% set map_id = item_id(layout.name, "map") %}

{% macro item(name, type, box, level=2) %}
type="{{ TYPES[type] }}" id="{{ name }}" uuid="{{ item_id(layout.name, name) }}" zValue="{{ level }}" visibility="1" opacity="1" position="{{ box[0] }},{{ box[1] }},mm" positionOnPage="{{ box[0] }},{{ box[1] }},mm" size="{{ box[2] }},{{ box[3] }},mm"
{% endmacro %}

{% macro font(points, is_bold=false) %}description="Arial,{{ points }},-1,5,{{ 75 if is_bold else 50 }},0,0,0,0,0"{% endmacro %}

{% macro text_style(points, is_bold=false) %}
<text-style fontFamily="Arial" fontSize="{{ points }}" fontSizeUnit="Point" fontWeight="{{ 75 if is_bold else 50 }}" textColor="28,28,28,255" textOpacity="1" multilineHeight="1">{{ font_families() }}</text-style>
{% endmacro %}

{% macro label(name, content, box, points, is_bold=false, colour=INK, across="left", down="top") %}
<LayoutItem {{ item(name, "label", box) }} labelText="{{ content }}" htmlState="0" halign="{{ ALIGN[across] }}" valign="{{ ALIGN[down] }}" marginX="0" marginY="0" background="false">
  <LabelFont {{ font(points, is_bold) }}/>
  <FontColor red="{{ colour[0] }}" green="{{ colour[1] }}" blue="{{ colour[2] }}" alpha="255"/>
</LayoutItem>
{% endmacro %}

{# The study's view, widened to the shape of a box. #}
{% macro map_contents(box, layers) %}
{% set metres_per_mm = [(extent[2] - extent[0]) / box[2], (extent[3] - extent[1]) / box[3]] | max %}
{% set east = (extent[0] + extent[2]) / 2 %}
{% set north = (extent[1] + extent[3]) / 2 %}
<Extent xmin="{{ east - metres_per_mm * box[2] / 2 }}" xmax="{{ east + metres_per_mm * box[2] / 2 }}" ymin="{{ north - metres_per_mm * box[3] / 2 }}" ymax="{{ north + metres_per_mm * box[3] / 2 }}"/>
<crs>{{ crs(view_system) }}</crs>
<FrameColor red="170" green="170" blue="170" alpha="255"/>
<BackgroundColor red="255" green="255" blue="255" alpha="255"/>
<LayerSet>
{% for layer in layers %}
  <Layer>{{ layer.qgis_id }}</Layer>
{% endfor %}
</LayerSet>
{% endmacro %}

{% macro fill(colour, outline) %}
<symbol type="fill" name="" alpha="1">
  <layer class="SimpleFill" enabled="1">
    <Option type="Map">{{ option("color", colour) }}{{ option("outline_color", outline) }}{{ option("outline_width", 0.35) }}</Option>
  </layer>
</symbol>
{% endmacro %}

{% macro column(field, heading, width_mm, across) %}
<column attribute="{{ field }}" heading="{{ heading }}" width="{{ width_mm }}" hAlignment="{{ ALIGN[across] }}" vAlignment="{{ ALIGN.top }}" sortOrder="0"/>
{% endmacro %}

<Layout name="{{ layout.name }}" units="mm" printResolution="300" worldFileMap="{{ map_id }}">
  <PageCollection>
    {{ fill("255,255,255,255", "255,255,255,0") }}
    <LayoutItem {{ item("page", "page", (0, 0, 297, 210), level=0) }} background="true">{{ fill("255,255,255,255", "255,255,255,0") }}</LayoutItem>
  </PageCollection>

  {{ label("subtitle", layout.subtitle, (10, 8, 277, 5), 10, colour=GREY) }}
  {{ label("title", layout.title, (10, 13, 277, 11), 15, is_bold=true, down="middle") }}
  {{ label("description", layout.description, (10, 25, 277, 17), layout.description_points) }}
  {{ label("notes", layout.notes, (10, 192, 277, 12), 7, colour=GREY) }}

  <LayoutItem {{ item("map", "map", MAP, level=1) }} keepLayerSet="true" frame="true" outlineWidthM="0.2,mm" background="true" labelMargin="2,mm">
    {{ map_contents(MAP, layout.layers) }}
    <labelBlockingItems>
      <item uuid="{{ item_id(layout.name, 'scale bar') }}"/>
      <item uuid="{{ item_id(layout.name, 'north arrow') }}"/>
    </labelBlockingItems>
    {% if is_atlas %}
    <LayerStyles>
      <LayerStyle layerid="{{ layout.projects.qgis_id }}">
        <qgis version="3.22.0" styleCategories="Symbology">{{ renderer(layout.projects, [layout.highlight]) }}</qgis>
      </LayerStyle>
    </LayerStyles>
    {# Scaling mode 2 fits the map to the project. A small one still shows the streets around it. #}
    <AtlasMap atlasDriven="1" scalingMode="2" margin="0.3"/>
    {% endif %}
    <LayoutObject>
      <dataDefinedProperties>
        <Option type="Map">
          <Option name="properties" type="Map">
            {{ computed("dataDefinedMapLayers", background.printed_layers(layout.layers)) }}
            {% if is_atlas %}
            {{ computed("dataDefinedMapScale", "max(@map_scale, %d)" % CLOSEST_SCALE) }}
            {% endif %}
          </Option>
          {{ option("type", "collection") }}
        </Option>
      </dataDefinedProperties>
    </LayoutObject>
  </LayoutItem>

  {# North mode 1 is true north, and segment size mode 1 picks a round length that fits. #}
  <LayoutItem {{ item("north arrow", "picture", (MAP[0] + MAP[2] - 12, MAP[1] + 3, 9, 11)) }} file=":/images/north_arrows/layout_default_north_arrow.svg" mode="0" resizeMode="0" anchorPoint="4" mapUuid="{{ map_id }}" northMode="1" svgFillColor="255,255,255,255" svgBorderColor="28,28,28,255" svgBorderWidth="0.2" background="false"/>
  <LayoutItem {{ item("scale bar", "scale bar", (MAP[0] + 2, MAP[1] + MAP[3] - 10, 50, 8)) }} mapUuid="{{ map_id }}" style="Line Ticks Up" unitType="meters" unitLabel="m" numMapUnitsPerScaleBarUnit="1" segmentSizeMode="1" minBarWidth="15" maxBarWidth="35" numSegments="1" numSegmentsLeft="0" height="1.5" labelBarSpace="1" boxContentSpace="1" outlineWidth="0.3" background="true">
    <BackgroundColor red="255" green="255" blue="255" alpha="215"/>
    {{ text_style(7) }}
    <numericFormat id="basic">
      <Option type="Map"><Option name="show_thousand_separator" type="bool" value="false"/></Option>
    </numericFormat>
  </LayoutItem>

  {% if is_atlas %}
    {% for name, value in layout.figures %}
      {% set top = MAP[1] + FIGURE_HEIGHT * loop.index0 %}
      {{ label("name of figure %d" % loop.index, name, (PANEL_LEFT, top, 47, FIGURE_HEIGHT), 8, colour=GREY, down="middle") }}
      {{ label("figure %d" % loop.index, value, (PANEL_LEFT + 47, top, PANEL_WIDTH - 47, FIGURE_HEIGHT), 9, is_bold=true, across="right", down="middle") }}
    {% endfor %}
    {% set locator = (PANEL_LEFT, MAP[1] + FIGURE_HEIGHT * layout.figures | length + 2, PANEL_WIDTH, 104 - FIGURE_HEIGHT * layout.figures | length) %}
    {% set plan_layers = layout.layers | selectattr("kind", "in", ("projects", "blocks")) | list %}
  <LayoutItem {{ item("location map", "map", locator, level=1) }} keepLayerSet="true" frame="true" outlineWidthM="0.2,mm" background="true">
    {{ map_contents(locator, plan_layers) }}
    <LayerStyles>
    {% for layer in plan_layers %}
      <LayerStyle layerid="{{ layer.qgis_id }}">
        <qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="0">{{ renderer(layer, location_rules[layer.kind]) }}</qgis>
      </LayerStyle>
    {% endfor %}
    </LayerStyles>
    <ComposerMapOverview name="map" uuid="{{ item_id(layout.name, 'outline') }}" frameMap="{{ map_id }}" show="1" position="3">{{ fill("255,223,112,70", "28,28,28,255") }}</ComposerMapOverview>
  </LayoutItem>
  {% elif layout.projects %}
    {% set table_id = item_id(layout.name, "table") %}
  <LayoutItem {{ item("first projects", "frame", (PANEL_LEFT, MAP[1], PANEL_WIDTH, 106)) }} multiFrame="{{ table_id }}" sectionX="0" sectionY="0" sectionWidth="{{ PANEL_WIDTH }}" sectionHeight="106" background="false"/>
  <LayoutMultiFrame type="{{ TYPES.table }}" uuid="{{ table_id }}" source="0" vectorLayer="{{ layout.projects.qgis_id }}" maxFeatures="{{ first_projects }}" filterFeatures="true" featureFilter="&quot;rank&quot; &lt;= {{ first_projects }}" resizeMode="0" wrapBehavior="1" cellMargin="1" showGrid="1" horizontalGrid="1" verticalGrid="0" gridStrokeWidth="0.1" gridColor="200,200,200,255" headerMode="0" headerHAlignment="0" backgroundColor="255,255,255,0">
    <childFrame uuid="{{ item_id(layout.name, 'first projects') }}"/>
    <headerTextFormat>{{ text_style(8, is_bold=true) }}</headerTextFormat>
    <contentTextFormat>{{ text_style(7.5) }}</contentTextFormat>
    <displayColumns>
      {{ column("rank", "", 4, "right") }}
      {{ column("title", text.first_projects, 64, "left") }}
      {{ column(length_km, "km", 8, "right") }}
    </displayColumns>
    <sortColumns>{{ column("rank", "", 0, "right") }}</sortColumns>
  </LayoutMultiFrame>
  {% endif %}

  {# Filtering the legend by the map would make QGIS test every street of the city again for each page. #}
  {% set legend_top = 151 if layout.projects else MAP[1] %}
  <LayoutItem {{ item("legend", "legend", (PANEL_LEFT, legend_top, PANEL_WIDTH, 39)) }} map_uuid="{{ map_id }}" legendFilterByMap="0" title="" resizeToContents="1" columnCount="{{ 2 if layout.projects else 1 }}" splitLayer="1" columnSpace="4" boxSpace="2" symbolWidth="5" symbolHeight="2.5" lineSpacing="0.5" fontColor="#1c1c1c" background="false">
    <styles>
      <style name="symbol" marginTop="1.5"/>
      <style name="symbolLabel" marginTop="1.5" marginLeft="3"><styleFont {{ font(7) }}/></style>
    </styles>
    <layer-tree-group>
    {% for part in layout.legend %}
      <layer-tree-layer id="{{ part.layer.qgis_id }}" name="{{ names[part.layer.table] }}" checked="Qt::Checked">
        <customproperties>
          <Option type="Map">
            {{ option("legend/node-order", part.positions | join(",")) }}
            {% if is_atlas and part.layer is sameas layout.projects %}
            {{ option("legend/label-0", layout.highlight.label) }}
            {% endif %}
            {{ option("legend/title-style", "hidden") }}
          </Option>
        </customproperties>
      </layer-tree-layer>
    {% endfor %}
    </layer-tree-group>
  </LayoutItem>

  {% if is_atlas %}
  <Atlas enabled="1" coverageLayer="{{ layout.projects.qgis_id }}" hideCoverage="0" sortFeatures="1" sortKey="rank" sortAscending="1" filterFeatures="0" pageNameExpression="concat(&quot;rank&quot;, '. ', &quot;title&quot;)" filenamePattern="'project_' || &quot;rank&quot;"/>
  {% endif %}
</Layout>
