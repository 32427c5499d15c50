route:
  receiver: on-call
  # One wrong price can flag many series. They come as one message.
  group_by: [alertname]
  group_wait: 2s
  group_interval: 30s
  repeat_interval: 1h
  routes:
    - matchers: ['alertname="FeedStale"']
      mute_time_intervals: [after-the-last-exchange]
    - matchers: ['severity="warning"']
      group_wait: 1m
      group_interval: 5m
      repeat_interval: 12h

receivers:
  # Until it is given a webhook, a pager or a mailbox, alerts show only on Alertmanager's own page.
  - name: on-call
    # webhook_configs:
    #   - url: https://pager.example.org/indextick

time_intervals:
  # Two shipped indices tick until 22:30 and 22:50 in Frankfurt, when New York has closed. In the weeks when
  # only America is on summer time, that is until 17:50 there.
  - name: after-the-last-exchange
    time_intervals:
      - location: America/New_York
        times: [{start_time: "16:00", end_time: "18:00"}]

inhibit_rules:
  - source_matchers: ['alertname="RoleMissing"']
    target_matchers: ['alertname=~"ShardUnattended|WorkerLagging|JournalBacklog"']
    equal: [role]
  - source_matchers: ['alertname="IndexStopped"']
    target_matchers: ['alertname="CloseMissed"']
    equal: [index]
  - source_matchers: ['alertname="FeedStale"']
    target_matchers: ['alertname="IndexNotOpened"']
