import pytest
from gnuradio import gnss_integrity as gi

L1 = ["gps-l1ca", "sbas-l1", "qzss-l1ca", "galileo-e1c"]


def names(receiver):
    return [signal.name for signal in receiver.signals]


def test_all_is_every_l1_signal_in_48_slots():
    receiver = gi.Receiver(4e6, signal="all")
    assert names(receiver) == L1
    assert [family.slots for family in receiver.families] == [32, 16]
    assert names(gi.Receiver(25e6, signal="all")) == L1


@pytest.mark.parametrize("signal", ["galileo-e1c, gps-l1ca", ["gps-l1ca", "galileo-e1c"] * 2])
def test_a_list_may_come_in_any_order(signal):
    assert names(gi.Receiver(4e6, signal=signal)) == ["gps-l1ca", "galileo-e1c"]


def test_what_the_band_cannot_hold_is_left_out_by_all_and_refused_by_name():
    assert names(gi.Receiver(4e6, bandwidth_hz=1.5e6, signal="all")) == L1[:3]
    with pytest.raises(gi.InputError, match="galileo-e1c needs a bandwidth"):
        gi.Receiver(4e6, bandwidth_hz=1.5e6, signal="gps-l1ca,galileo-e1c")
    with pytest.raises(gi.InputError, match="gps-l5q needs a bandwidth"):
        gi.Receiver(4e6, signal="gps-l1ca,gps-l5q")


@pytest.mark.parametrize("signal", ["", "all,gps-l1ca", "glonass", 5, [None]])
def test_a_bad_list_is_refused(signal):
    with pytest.raises(gi.InputError, match="signal"):
        gi.Receiver(4e6, signal=signal)


def test_a_second_band_has_its_own_rate_and_its_inputs_last():
    l5 = gi.Receiver(24e6, signal="gps-l5q")
    receiver = gi.Receiver(4e6, signal="all", antennas=2, second_band=l5)
    assert (names(receiver), receiver.input_count) == ([*L1, "gps-l5q"], 3)
    assert receiver.families[-1].sample_rate_hz == 24e6
    with pytest.raises(gi.InputError, match="second_band"):
        gi.Receiver(24e6, signal="gps-l5q", second_band=gi.Receiver(4e6))


@pytest.mark.parametrize("block", ["correlator_bank", "conditioner", "sam"])
def test_a_single_block_takes_one_family(block):
    receiver = gi.Receiver(4e6, signal="all")
    with pytest.raises(gi.InputError, match=r"receiver\.families"):
        getattr(gi, block)(receiver)
    assert getattr(gi, block)(receiver.families[1])
