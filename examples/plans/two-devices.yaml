# It takes any two devices, which must both have the sample app.
name: A setting stays on its own device
devices: [A, B]
steps:
  # The two devices run these side by side.
  - &launch { tool: launchApp, device: A, appId: dev.handset.sample, clearAppData: true }
  - { <<: *launch, device: B }
  - &settings { tool: openLink, device: A, url: "handset-sample://settings" }
  - { <<: *settings, device: B }

  # Once both are there, these run one after the other.
  - tool: criticalSection
    lock: settings
    deviceCount: 2
    steps:
      - tool: tapOn
        device: A
        text: Share analytics
        expectations:
          - { type: elementChecked, selector: { elementId: analytics } }
      - tool: expect
        device: B
        type: elementNotChecked
        selector: { elementId: analytics }
