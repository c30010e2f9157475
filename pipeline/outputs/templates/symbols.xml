{% macro option(name, value) %}<Option name="{{ name }}" type="QString" value="{{ value }}"/>{% endmacro %}

{# A property whose value comes from an expression, which is type 3. #}
{% macro computed(name, expression) %}
<Option name="{{ name }}" type="Map">
  <Option name="active" type="bool" value="true"/>
  {{ option("expression", expression) }}
  <Option name="type" type="int" value="3"/>
</Option>
{% endmacro %}

{% macro crs(system) %}
<spatialrefsys>
  <wkt>{{ system.wkt }}</wkt>
  <authid>{{ system.code }}</authid>
  <description>{{ system.name }}</description>
  <geographicflag>{{ system.is_geographic | lower }}</geographicflag>
</spatialrefsys>
{% endmacro %}

{% macro renderer(layer, rules) %}
{% set kind = "marker" if "Point" in layer.geometry_type else "fill" if "Polygon" in layer.geometry_type else "line" %}
<renderer-v2 type="RuleRenderer" symbollevels="1">
  <rules key="root">
  {% for rule in rules %}
    <rule key="rule{{ loop.index0 }}" symbol="{{ loop.index0 }}" label="{{ rule.label }}" filter="{{ rule.where }}"/>
  {% endfor %}
  </rules>
  <symbols>
  {% for rule in rules %}
    {% set rgb = "%d,%d,%d,255" % (rule.colour[1:3] | int(base=16), rule.colour[3:5] | int(base=16), rule.colour[5:7] | int(base=16)) %}
    {% set size = rule.size_mm / 2 if rule.most_trips else rule.size_mm %}
    <symbol type="{{ kind }}" name="{{ loop.index0 }}" alpha="{{ rule.opacity }}" clip_to_extent="1">
      <layer class="Simple{{ kind | capitalize }}" enabled="1" pass="{{ loop.index0 }}" locked="0">
        <Option type="Map">
        {% if kind == "line" %}
          {{ option("line_color", rgb) }}{{ option("line_width", size) }}{{ option("capstyle", "round") }}{{ option("joinstyle", "round") }}
        {% elif kind == "marker" %}
          {{ option("color", rgb) }}{{ option("size", size) }}{{ option("name", rule.shape) }}{{ option("outline_color", "70,70,70,255") }}{{ option("outline_width", 0.1) }}
        {% else %}
          {{ option("color", rgb) }}{{ option("outline_color", "255,255,255,255") }}{{ option("outline_width", size) }}
        {% endif %}
        </Option>
        {% if rule.most_trips %}
        <data_defined_properties>
          <Option type="Map">
            {{ option("name", "") }}
            <Option name="properties" type="Map">
              {{ computed("outlineWidth" if kind == "line" else "size", rule.size_expression) }}
            </Option>
            {{ option("type", "collection") }}
          </Option>
        </data_defined_properties>
        {% endif %}
      </layer>
    </symbol>
  {% endfor %}
  </symbols>
</renderer-v2>
{% endmacro %}

{# QGIS takes the first of these fonts that the computer has. They are equally wide. #}
{% macro font_families() %}<families><family name="Arial"/><family name="Liberation Sans"/></families>{% endmacro %}

{% macro labeling(label) %}
{% set is_badge = label.placement == "badge" %}
{% set is_street = label.placement == "street" %}
<labeling type="simple">
  <settings>
    <text-style fieldName="{{ label.field }}" isExpression="0" allowHtml="0" fontFamily="Arial" fontSizeUnit="Point" textOpacity="1"
      {% if is_badge %} fontSize="8" fontWeight="75" textColor="255,255,255,255"
      {% else %} fontSize="7.5" fontWeight="50" textColor="60,60,60,255"
      {% endif %}>
      {{ font_families() }}
      <text-buffer bufferDraw="{{ (not is_badge) | int }}" bufferSize="0.7" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.9" bufferJoinStyle="128"/>
      {# Shape 3 is a circle, and size type 0 makes it grow with the text. #}
      <background shapeDraw="{{ is_badge | int }}" shapeType="3" shapeSizeType="0" shapeSizeX="0.3" shapeSizeY="0.3" shapeSizeUnit="MM" shapeFillColor="27,42,74,255" shapeBorderColor="255,255,255,255" shapeBorderWidth="0.3" shapeBorderWidthUnit="MM" shapeOpacity="1"/>
    </text-style>
    <text-format/>
    {% if is_street %}
    {# Placement 3 curves along the line, and flags 10 put the name above it. #}
    <placement placement="3" placementFlags="10" dist="1.2" distUnits="MM" repeatDistance="120" repeatDistanceUnits="MM" maxCurvedCharAngleIn="25" maxCurvedCharAngleOut="-25" priority="{{ label.priority }}"/>
    {% elif is_badge %}
    {# Placement 0 is around a point. It lies off the middle of the longest part, since projects often cross there. #}
    <placement placement="0" dist="1.2" distUnits="MM" priority="{{ label.priority }}" geometryGeneratorEnabled="1" geometryGeneratorType="PointGeometry"
      geometryGenerator="with_variable('part', geometry_n(order_parts(collect_geometries(line_merge($geometry)), 'length($geometry)', false), 1), line_interpolate_point(@part, 0.4 * length(@part)))"/>
    {% else %}
    <placement placement="0" dist="1.5" distUnits="MM" centroidInside="1" priority="{{ label.priority }}"/>
    {% endif %}
    <rendering drawLabels="1" obstacle="0" mergeLines="{{ is_street | int }}" zIndex="{{ label.priority }}" scaleVisibility="{{ (label.farthest_scale > 0) | int }}" scaleMin="{{ label.closest_scale }}" scaleMax="{{ label.farthest_scale }}"/>
    {% if is_badge %}
    {# Where numbers crowd, those of the first projects are kept. #}
    <dd_properties>
      <Option type="Map">
        <Option name="properties" type="Map">{{ computed("Priority", 'max(6, 10 - "rank" / 10)') }}</Option>
        {{ option("type", "collection") }}
      </Option>
    </dd_properties>
    {% endif %}
  </settings>
</labeling>
{% endmacro %}

{# All that the project and a .qml file both say of a layer. #}
{% macro layer_style(style) %}
{{ renderer(style.layer, style.rules) }}
{% if style.label %}
{{ labeling(style.label) }}
{% endif %}
<aliases>
{% for field, alias in style.aliases.items() %}
  <alias field="{{ field }}" name="{{ alias }}"/>
{% endfor %}
</aliases>
<previewExpression>"{{ style.naming_field }}"</previewExpression>
<mapTip>{{ style.tip }}</mapTip>
{% endmacro %}
