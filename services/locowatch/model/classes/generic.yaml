# Any J1939 diesel. Nothing is known of its speeds or size, so rules that need them stay inactive
# until a unit or a derived class gives them.
id: generic
name: Generic J1939 diesel
duty: general
