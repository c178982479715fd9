import threading

from gnuradio.gnss_integrity.blocks.runtime.compute_lock import Turns


def started(turn, order, name):
    def work():
        with turn():
            order.append(name)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def test_the_next_interval_waits_for_blocks_that_asked_after_it():
    turns, order = Turns(), []
    with turns.holding_back():
        conditioner = started(turns.after_the_others, order, "conditioner")
        conditioner.join(0.05)
        started(turns.next_free, order, "detector").join(60)
    conditioner.join(60)
    assert order == ["detector", "conditioner"]


def test_only_one_block_computes_at_a_time():
    turns, order = Turns(), []
    with turns.after_the_others():
        detector = started(turns.next_free, order, "detector")
        detector.join(0.05)
        order.append("conditioner")
    detector.join(60)
    assert order == ["conditioner", "detector"]


def test_a_block_that_fails_gives_up_its_turn():
    turns, order = Turns(), []
    try:
        with turns.next_free():
            raise ValueError
    except ValueError:
        started(turns.after_the_others, order, "conditioner").join(60)
    assert order == ["conditioner"]
