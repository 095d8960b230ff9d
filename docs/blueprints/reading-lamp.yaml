blueprint:
  name: Kindle reading lamp
  description: Switches a lamp on and off with a Kindle's screen.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    screen:
      name: Kindle sensor
      description: Its Screen sensor, or Reading to light up only for a book.
      selector:
        entity:
          filter:
            domain: binary_sensor
            integration: mqtt
    lamp:
      name: Lamp
      selector:
        target:
          entity:
            domain: light
    after_dark:
      name: Switch on only after dark
      default: true
      selector:
        boolean: {}

mode: queued
variables:
  after_dark: !input after_dark
triggers:
  - trigger: state
    entity_id: !input screen
    from: ["on", "off"]
    to: ["on", "off"]
  # The Kindle was opened while the sensor was still on, because its last "off" never arrived.
  - trigger: state
    entity_id: !input screen
    attribute: opening
    id: opening
conditions:
  # Such an opening counts only if it happened after Home Assistant started.
  - condition: template
    value_template: >-
      {{ trigger.id != 'opening' or (trigger.from_state and trigger.from_state.state == 'on'
         and trigger.to_state and 'age_ms' in trigger.to_state.attributes
         and now() - timedelta(milliseconds=trigger.to_state.attributes.age_ms) > as_datetime(this.last_changed)) }}
  - condition: template
    value_template: "{{ trigger.to_state.state == 'off' or not after_dark or is_state('sun.sun', 'below_horizon') }}"
actions:
  - action: "light.turn_{{ trigger.to_state.state }}"
    target: !input lamp
