#include "scheduler_internals.h"

#include <doctest/doctest.h>
#include <gnuradio/sync_block.h>
#include <gnuradio/top_block.h>

#include <chrono>
#include <future>

namespace {

namespace scheduler = gr::gnss_integrity::scheduler;

constexpr int source_items = 50;
constexpr auto patience = std::chrono::seconds(20); // used up only by a failing test

gr::io_signature::sptr ports(int count)
{
    return gr::io_signature::make(count, count, 1);
}

struct short_source : gr::sync_block {
    short_source() : gr::sync_block("source", ports(0), ports(1)) {}

    int work(int, gr_vector_const_void_star&, gr_vector_void_star&) override
    {
        return nitems_written(0) == 0 ? source_items : WORK_DONE;
    }
};

/*! Stays in its first call until it is released, as a slow Python block does. */
struct slow_reader : gr::sync_block {
    slow_reader() : gr::sync_block("reader", ports(1), ports(0)) {}

    int work(int items, gr_vector_const_void_star&, gr_vector_void_star&) override
    {
        entered.set_value();
        released_in_time = release.get_future().wait_for(patience) == std::future_status::ready;
        return items;
    }

    std::promise<void> entered, release;
    bool released_in_time = false;
};

/*! Writes one item, and then reads all but the last of its input while its reader is busy. */
struct probe : gr::block {
    explicit probe(slow_reader& next) : gr::block("probe", ports(1), ports(1)), reader(next) {}

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = scheduler::source_finished(*this) ? 0 : 1;
    }

    int general_work(int, gr_vector_int&, gr_vector_const_void_star&, gr_vector_void_star&) override
    {
        if (nitems_written(0) == 0) {
            waiting_at_first = scheduler::waiting_items(*this);
            finished_at_first = scheduler::source_finished(*this);
            room_at_first = scheduler::items_before_wrap(*this);
            return 1;
        }
        if (scheduler::source_finished(*this)) {
            waiting_at_last = scheduler::waiting_items(*this);
            room_at_last = scheduler::items_before_wrap(*this);
            reader.release.set_value();
            return WORK_DONE;
        }
        if (nitems_read(0) == 0) {
            reader.entered.get_future().wait_for(patience);
        }
        consume_each(nitems_read(0) + 1 < source_items ? 1 : 0);
        scheduler::run_on_beside_reader(*this);
        return 0;
    }

    slow_reader& reader;
    bool finished_at_first = true;
    int waiting_at_first = 0, waiting_at_last = 0, room_at_first = 0, room_at_last = 0;
};

} // namespace

TEST_CASE("a block sees its buffers and its source's end, and runs on beside a busy reader")
{
    const auto reader = gnuradio::make_block_sptr<slow_reader>();
    const auto block = gnuradio::make_block_sptr<probe>(*reader);
    const auto graph = gr::make_top_block("internals");
    graph->connect(gnuradio::make_block_sptr<short_source>(), 0, block, 0);
    graph->connect(block, 0, reader, 0);
    graph->run();

    CHECK(reader->released_in_time);
    CHECK_FALSE(block->finished_at_first);
    CHECK(block->waiting_at_first == source_items);
    CHECK(block->waiting_at_last == 1);
    CHECK(block->room_at_last == block->room_at_first - 1);
}
