{% macro option(name, value) %}<Option name="{{ name }}" type="QString" value="{{ value }}"/>{% endmacro %}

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
              <Option name="{{ 'outlineWidth' if kind == 'line' else 'size' }}" type="Map">
                <Option name="active" type="bool" value="true"/>
                {{ option("expression", rule.size_expression) }}
                <Option name="type" type="int" value="3"/>
              </Option>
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
{% for field in ("message", "name", "zone") if field in layer.features %}
<previewExpression>"{{ field }}"</previewExpression>
{% endfor %}
{% endmacro %}
