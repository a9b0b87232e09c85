# Send a message whenever a run has something to tell: a new change, or a series that fell silent.
# Put in the id of a notification block (`prefect block ls`), then:
#
#   prefect automation create --from-file alert.yaml
name: scancp-new-changes
trigger:
  type: event
  posture: Reactive
  expect: [scancp.changes.new, scancp.notices.new]
  threshold: 1
actions:
  - type: send-notification
    block_document_id: 00000000-0000-0000-0000-000000000000
    subject: "{{ event.payload.title }}"
    body: "{{ event.payload.text }}"
