# Send a message whenever a run finds a change that the run before it did not have.
# Put in the id of a notification block (`prefect block ls`), then:
#
#   prefect automation create --from-file alert.yaml
name: scancp-new-changes
trigger:
  type: event
  posture: Reactive
  expect: [scancp.changes.new]
  threshold: 1
actions:
  - type: send-notification
    block_document_id: 00000000-0000-0000-0000-000000000000
    subject: "{{ event.payload.count }} new in {{ event.resource.name }}"
    body: |
      {% for change in event.payload.changes -%}
      {{ change.series }} moved by {{ "%.4g" | format(change.shift) if change.shift else "?" }} at {{ change.time or change["index"] }}
      {% endfor %}
      {{ event.payload.report }}
