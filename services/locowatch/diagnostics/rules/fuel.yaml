# Raised by the fuel meter at the depot, not by a rule.
codes:
  LW-701:
    name: fuel_drain
    title: Fuel has left the tank without being burnt
    component: fuel_tank
    severity: warning
    verdict: run
    meaning: The settled level fell by more than the engine, a slope or cooling fuel can explain.
    causes:
      - Fuel was taken from the tank
      - A leaking tank, drain cock or fuel line
      - The tank was drained for maintenance
      - A failing level sensor
    checks:
      - Look under the locomotive and at the place named for spilt fuel; if it leaks, do not run it
      - Check the seals on the filler caps and the drain cock
      - Compare the gauge with the sight glass or a dipstick
