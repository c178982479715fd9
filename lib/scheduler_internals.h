#pragma once

// All that we use of GNU Radio's internals. tests/cpp/scheduler_internals_test.cc checks it.

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

#include <algorithm>
#include <limits>
#include <optional>

namespace gr::gnss_integrity::scheduler {

/*! The fewest items that are left on an input whose source has finished, if one has. */
inline std::optional<int> items_left(const gr::block& block)
{
    std::optional<int> fewest;
    for (int port = 0; port < block.detail()->ninputs(); ++port) {
        const auto reader = block.detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done()) {
            const int left = reader->items_available();
            fewest = std::min(fewest.value_or(left), left);
        }
    }
    return fewest;
}

/*! Whether some input's source has finished, and has left one item at most. */
inline bool source_finished(const gr::block& block)
{
    return items_left(block).value_or(2) <= 1;
}

/*! How many items wait on every input. */
inline int waiting_items(const gr::block& block)
{
    int fewest = std::numeric_limits<int>::max();
    for (int port = 0; port < block.detail()->ninputs(); ++port) {
        const auto reader = block.detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        fewest = std::min(fewest, reader->items_available());
    }
    return fewest;
}

/*! Past its end the output buffer is mapped again, and those pages would count as memory twice. */
inline int items_before_wrap(gr::block& block)
{
    const int size = block.detail()->output(0)->bufsize();
    return size - block.nitems_written(0) % size;
}

/*! After a call without output, GNU Radio 3.10 makes a block wait until its reader's own call
 * has returned. That takes Python tens of milliseconds, so we claim output while it has work. */
inline void run_on_beside_reader(gr::block& block)
{
    const auto output = block.detail()->output(0);
    const gr::thread::scoped_lock lock(*output->mutex());
    if (output->space_available() < static_cast<int>(output->bufsize()) - 1) {
        block.detail()->d_produce_or = 1;
    }
}

} // namespace gr::gnss_integrity::scheduler
