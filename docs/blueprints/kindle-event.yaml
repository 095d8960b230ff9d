blueprint:
  name: Kindle event
  description: >-
    Runs your actions once for each chosen event of a Kindle. Their texts may contain {{ title }}, {{ authors }},
    {{ progress }}, {{ minutes }}, and for a highlight {{ text }} and {{ note }}.
  domain: automation
  homeassistant:
    min_version: 2024.12.0
  input:
    kindle:
      name: Kindle
      description: Its Event entity.
      selector:
        entity:
          filter:
            domain: event
            integration: mqtt
    event_types:
      name: Events
      default: [book_finished]
      selector:
        select:
          multiple: true
          mode: list
          options:
            - { value: book_opened, label: A book is opened }
            - { value: book_closed, label: A book is closed }
            - { value: book_finished, label: A book is finished }
            - { value: highlight, label: A passage is highlighted }
            - { value: screen_on, label: The screen comes on }
            - { value: screen_off, label: The screen goes off }
            - { value: charging, label: Charging begins }
            - { value: not_charging, label: Charging ends }
    max_age:
      name: Ignore events older than
      description: What happens away from Wi-Fi arrives later. With 0, it counts however late it comes.
      default: 0
      selector:
        number:
          min: 0
          max: 1440
          mode: box
          unit_of_measurement: minutes
    actions:
      name: Actions
      selector:
        action: {}

mode: queued
# A Kindle that returns to Wi-Fi can bring hundreds of events at once.
max: 500
variables:
  event_types: !input event_types
  max_age: !input max_age
  event: "{{ trigger.to_state.attributes if trigger.to_state | default(none) else {} }}"
  title: "{{ event.get('title', 'a book') }}"
  authors: "{{ event.get('authors', []) | join(' & ') }}"
  progress: "{{ event.get('progress', '') }}"
  minutes: "{{ (event.get('seconds', 0) / 60) | round | int }}"
  text: "{{ event.get('text', '') }}"
  note: "{{ event.get('note', '') }}"
triggers:
  - trigger: state
    entity_id: !input kindle
conditions:
  # A restart restores the last event, and renaming the entity changes its state too. Neither is a new event.
  - condition: template
    value_template: >-
      {% set before = trigger.from_state %}
      {{ before is not none and before.state != 'unavailable'
         and (before.attributes.get('run'), before.attributes.get('seq')) != (event.get('run'), event.get('seq')) }}
  - condition: template
    value_template: >-
      {{ event.get('event_type') in event_types and (max_age == 0 or event.age_ms <= max_age * 60000) }}
actions: !input actions
