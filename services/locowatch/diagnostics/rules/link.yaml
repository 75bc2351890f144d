# Raised by the depot's clock, not by a rule. `alarms.silent_after_min` in the fleet config sets the time.
codes:
  LW-501:
    name: locomotive_silent
    title: Locomotive has fallen silent
    component: link
    severity: warning
    verdict: run
    meaning: >-
      It was working when it was last heard from, and nothing has come since.
      Faults that began after that are not known at the depot.
    causes:
      - It is out of radio coverage, and its agent is keeping the data on board
      - The modem, its antenna or its SIM card has failed
      - The onboard computer has lost its supply, or the agent has stopped
    checks:
      - Call the driver, and ask where the locomotive is and how it is running
      - Compare its last position with the known gaps in coverage
      - Check the onboard computer's breaker, the modem's lamps and the antenna lead
