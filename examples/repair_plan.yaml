# locowatch maintenance repair-plan examples/repair_plan.yaml
# The prices, grades and capacities are made up.
version: 1
period_days: 30
currency: EUR
lost_per_h: 45            # revenue lost for each hour that a locomotive is away
transfer_cost_per_h: 70   # fuel and crew
transfer_speed_kmh: 60

depots:
  - {id: vilnius, name: Vilnius, bays: 2, hours_per_week: 80, repair_h: 16, repair_cost: 4600,
     unplanned_cost: 6000, quality: 0.85}
  - {id: radviliskis, name: Radviliškis, bays: 2, hours_per_week: 120, repair_h: 14, repair_cost: 3900,
     unplanned_cost: 6000, quality: 0.9}
  - id: klaipeda
    name: Klaipėda
    bays: 1
    hours_per_week: 80
    repair_h: 18
    repair_cost: 3600
    unplanned_cost: 4000
    classes: [tem-tmh, cme3m]
    grades: {materials: B, management: B, equipment: B, staff: A, measurements: C, documentation: B,
             technology: B, environment: C}

distances_km:
  vilnius: {radviliskis: 192, klaipeda: 376}
  radviliskis: {klaipeda: 184}

# A size is in standard repairs, each of which takes a depot's repair_h and repair_cost.
units:
  - {id: TEP-70M-0231, home: vilnius, class: tep70m, work: Repair, size: 4, lost_per_h: 80}
  - {id: TEP-70M-0235, home: vilnius, class: tep70m, work: Service, lost_per_h: 80}
  - {id: TEM TMH-0012, home: vilnius, class: tem-tmh, work: Service, lost_per_h: 25}
  - {id: 2M62M-0704, home: radviliskis, class: 2m62m, work: Repair of both sections, size: 8, lost_per_h: 110}
  - {id: ČME3M-4512, home: radviliskis, class: cme3m, work: Service, lost_per_h: 25}
  - {id: TEM TMH-0027, home: klaipeda, class: tem-tmh, work: Repair, size: 4}
  - {id: ČME3M-5187, home: klaipeda, class: cme3m, work: Service, lost_per_h: 25}
