from locowatch.frames.canlog.frame import Frame
from locowatch.frames.dbc_plan import DbcPlan
from locowatch.frames.j1939 import J1939Options
from locowatch.frames.log_decoder import LogDecoder
from locowatch.model.dbc_config import DbcOptions
from tests.support.sources import Notes, written

TABLE = "groups: [{pgn: 0xFF21, codes: [{byte: 1}]}]"
DBC = """\
VERSION ""
NS_ :
BS_:
BU_: A
BO_ 256 Faults: 1 A
 SG_ Code : 0|8@1+ (1,0) [0|0] "" A
"""


def test_the_control_codes_of_a_table_and_of_a_dbc_add_up(tmp_path):
    options = J1939Options(parameters=[written(tmp_path, TABLE, "table.yaml")])
    dbc = DbcOptions(dbc=written(tmp_path, DBC, "own.dbc"), mapping=written(tmp_path, "codes: [Code]"))
    notes = Notes()
    decoder = LogDecoder(options, DbcPlan(dbc), notes)
    by_table, by_dbc = 0x18FF2180, 256
    for number, code in [(by_table, 7), (by_dbc, 0), (by_dbc, 9), (by_table, 0), (by_dbc, 0)]:
        decoder.feed(Frame(0.0, "can0", number, number == by_table, bytes([code])), 0)
    assert notes.reports == [("control", codes) for codes in (["7"], ["7"], ["7", "9"], ["9"], [])]
