# These plans drive the sample app, which virtual devices play:
#   handset daemon restart --virtual 2
#   handset run examples/plans/sign-in.yaml examples/plans/wrong-password.yaml --device virtual-1
name: Sign in and fill the basket
parameters:
  email: ada@example.com
  password: handset
steps:
  - tool: launchApp
    appId: dev.handset.sample
    clearAppData: true
  - tool: inputText
    field: { elementId: email }
    text: ${email}
  - tool: inputText
    field: { elementId: password }
    text: ${password}
  - tool: tapOn
    label: Sign in
    elementId: sign-in
    expectations:
      - type: elementVisible
        text: Signed in as ${email}
  - tool: swipeOn
    label: Scroll to the item
    direction: up
    lookFor: { text: Item 24 }
  - tool: tapOn
    text: Item 24
  - tool: tapOn
    text: Add to basket
    expectations:
      - { type: elementVisible, text: Added to your basket }
      - { type: elementDisabled, selector: { elementId: add } }
