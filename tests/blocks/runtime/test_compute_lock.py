import threading

from gnuradio.gnss_integrity.blocks.runtime.compute_lock import ComputeLock


def started(turn, order, name):
    def work():
        with turn():
            order.append(name)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def test_the_next_interval_waits_for_blocks_that_asked_after_it():
    lock, order = ComputeLock(), []
    with lock.reserved():
        conditioner = started(lock.held_last, order, "conditioner")
        conditioner.join(0.05)
        started(lock.held, order, "detector").join(60)
    conditioner.join(60)
    assert order == ["detector", "conditioner"]


def test_only_one_block_computes_at_a_time():
    lock, order = ComputeLock(), []
    with lock.held_last():
        detector = started(lock.held, order, "detector")
        detector.join(0.05)
        order.append("conditioner")
    detector.join(60)
    assert order == ["conditioner", "detector"]


def test_a_block_that_fails_releases_the_lock():
    lock, order = ComputeLock(), []
    try:
        with lock.held():
            raise ValueError
    except ValueError:
        started(lock.held_last, order, "conditioner").join(60)
    assert order == ["conditioner"]
