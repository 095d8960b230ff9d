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
conditions:
  - condition: template
    value_template: "{{ trigger.to_state.state == 'off' or not after_dark or is_state('sun.sun', 'below_horizon') }}"
actions:
  - action: "light.turn_{{ trigger.to_state.state }}"
    target: !input lamp
