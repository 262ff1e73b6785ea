"""Small, sound inputs of every format. The values are made up."""

import io
import zipfile

TOA5 = (
    '"TOA5","pier","CR6","1","OS","CPU:x","1","fast"\r\n"TIMESTAMP","RECORD","v(1,2)","b"\r\n'
    '"TS","RN","",""\r\n"","","Smp","Smp"\r\n'
)
LVM = "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{}\n***End_of_Header***\n\n"
SEGMENT = (
    "Channels\t2\nSamples\t2\t2\nDate\t2025/05/16\t2025/05/16\nTime\t{0}\t{0}\nX0\t0\t0\nDelta_X\t0.5\t0.5\n"
    "***End_of_Header***\n"
)
TEXT_FILES = {
    "wide": "Title\n\nDatum;Zeit;a [mm];b\n27.10.2024;01:30:00;1,5;2\n"
    "27.10.2024;03:30:00;1.234,5;\n28.10.2024;24:00;3;4\n",
    "long": "time,sensor,value,unit\n2025-05-16T08:30:00Z,a,1.5,mm\n2025-05-16T08:30:00Z,b,2,\n"
    "2025-05-16T08:31:00Z,a,3,m\n",
    "numbers": "time  a  b\ns  mm  kN\n1747384200.5  1.5  2\n1747384201.5  -1e3  nan\n1747384202.5  1  2\n",
    "days": "date\ta\n45793.354167\t1.5\n45793.354861\t2.5\n45793.355556\t2.5\n",
    "toa5": TOA5 + '"2025-05-16 08:30:00",0,1.5,"NAN"\r\n"2025-05-16 08:31:00",1,2,-7999\r\n',
    "lvm": LVM.format("One") + SEGMENT.format("08:30:00") + "X_Value\ta\tb\tComment\n0\t1\t2\n0.5\t3\t4\tnote\n",
    "catman": "HBM_CATMAN_DATAFILE_40\n\n16.05.2025\n08:30\nCHANNELS: 2\nSEPARATOR: 9\nMAXLINES: 3\n\n"
    "Zeit 1\ta CH=1\ns\tmm\n"
    "T0 =16.05.2025 08:30:00\tT0 =16.05.2025 08:30:00\ndt =100 ms\tdt =100 ms\n\n0\t1,5\t\n0,1\t-1000000\t\n0,2\t2\t\n",
}

_T = "2025-05-16T08:30:00.123456789Z"
# For each format: the keys of its gateway (None for a native topic), and messages.
PAYLOADS = {
    "shm/b/a": (
        None,
        [
            {"t": _T, "v": 1.5, "unit": "m"},
            {"t0": 1747384200, "dt": 0.01, "v": [1, None]},
            {"t": [1747384200.5, 1747384201], "v": [1, 2]},
        ],
    ),
    "shm/b": (None, [[{"t": 1747384200000, "values": {"a": 1, "b": None}, "unit": {"a": "mm"}}]]),
    "senml": (
        "",
        [
            [
                {"bn": "x:", "bt": 1747384200, "bu": "m", "bv": 1, "bver": 10, "n": "a", "v": 1},
                {"n": "b", "t": -5, "s": 2},
            ]
        ],
    ),
    "thingsboard": (
        'precision = "ms"',
        [[{"ts": "1747384200000", "values": {"a": 1}}, {"b": 2}], {"d": [{"ts": 1, "values": {"a": 1}}]}],
    ),
    "things-stack": (
        "",
        [
            {
                "end_device_ids": {"device_id": "n"},
                "uplink_message": {"received_at": _T, "f_port": 1, "decoded_payload": {"a": 1}},
            }
        ],
    ),
    "chirpstack": (
        "",
        [
            {
                "time": _T,
                "deviceInfo": {"deviceName": "n"},
                "object": {"a": {"value": 1, "unit": "m"}, "c": {"d": [1]}, "error": "x"},
            }
        ],
    ),
    "csijson": (
        'timezone = "Europe/Berlin"',
        [
            {
                "head": {"fields": [{"name": "a", "units": "mm", "process": "Smp"}]},
                "data": [{"time": _T[:19], "vals": [1]}],
            }
        ],
    ),
    "geojson": (
        "",
        [{"properties": {"loggerID": "n", "observationNames": ["a", "b"], "observations": {_T: [1.5, "NAN"]}}}],
    ),
    "influx": ('tags = ["s"]', ['m\\ 1,h=x a=1.5,b=2i,c="x\\"y" 1747384200000000000\nm,s=a value=1u']),
    "json": (
        'time = "t"\nrecords = "r"\ndevice_field = "id"\nunit_field = "u"\ninterval = "1 s"',
        [{"t": _T, "r": [{"id": "a", "u": "m", "value": [1, 2]}, {"id": "b", "t": [1747384200], "value": [1]}]}],
    ),
}


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, one in files.items():
            archive.writestr(zipfile.ZipInfo(name), one, zipfile.ZIP_DEFLATED)
    return content.getvalue()
