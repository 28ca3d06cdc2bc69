import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agrifem.geometry.io._encoding import decode, encoding_note

NAMES = {
    "cp1252": "Träger Größe Stütze Öse fixé pièce Cigüeñal fixação Ø20 45° kg/m³ N/mm² µm °C N·m",
    "cp1250": "Dźwignia Wał Łożysko obciążenie Hřídel Držák ložisko rögzítő Ploča",
    "cp1251": "Кронштейн Вал Ось опора СТАЛЬ Нагрузка Рама Важіль палец",
    "cp932": "ブラケット 表 固定面 軸受 荷重 ソリッド 構造 ばね 予圧 ﾌﾞﾗｹｯﾄ",
    "cp949": "브래킷 고정면 하중 축 베어링 강철 프레임 지지대 구멍",
    "gb18030": "支架 固定面 颈部 载荷 轴 摘锭 螺栓孔 左端 钢 犁铧 打结器 力（N）",
    "cp950": "支撐架 固定面 軸承 負載 螺栓孔 鋼板 齒輪 底座 蓋板",
    "cp1254": "Bağlantı Dişli",
}


def file_with(name):
    return f'study = "static"\r\ntitle = "{name}"\r\n' + 'length = "70 mm"\r\n' * 50


@pytest.mark.parametrize("encoding", NAMES)
def test_one_short_name_gives_its_code_page_away(encoding):
    for name in [*NAMES[encoding].split(), NAMES[encoding]]:
        assert decode(file_with(name).encode(encoding)) == (file_with(name), encoding)


@pytest.mark.parametrize("encoding", ["koi8-r", "cp866"])
def test_older_cyrillic_code_pages(encoding):
    assert decode("*NSET, NSET=Кронштейн рамы".encode(encoding))[1] == encoding


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_needs_no_guess(encoding):
    text, found = decode(file_with("一支架 Öse").encode(encoding))
    assert text == file_with("一支架 Öse")
    assert encoding_note("a.toml", found) is None


def test_one_stray_byte_does_not_garble_utf8():
    text, encoding = decode("Träger 支架固定面 ".encode() + b"45\xb0")
    assert text == "Träger 支架固定面 45°"
    assert "some bytes" in encoding_note("a.toml", encoding)


def test_a_guess_is_named():
    assert "Shift-JIS" in encoding_note("a.toml", decode("ブラケット".encode("cp932"))[1])


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.binary(max_size=60))
def test_any_bytes_are_read_by_the_codec_that_is_named(data):
    text, encoding = decode(b"name " + data)
    assert text == (b"name " + data).decode(encoding, "replace") or encoding == "utf8"
