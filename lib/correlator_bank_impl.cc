#include "channel_aligner.h"
#include "dsp/excision/pulse_blanker.h"
#include "dsp/excision/tone_filter.h"
#include "dsp/tracking/sky_tracker.h"
#include "slice_consumer.h"

#include <gnuradio/gnss_integrity/correlator_bank.h>

#include <gnuradio/io_signature.h>

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <cstring>

namespace gr::gnss_integrity {

namespace {

constexpr long largest_batch = 10;

class correlator_bank_impl final : public correlator_bank, public slice_consumer
{
public:
    correlator_bank_impl(const receiver_config& config,
                         bool live,
                         std::shared_ptr<dsp::delay_lines> lines)
        : gr::block(
              "correlator_bank",
              io_signature::make(config.antenna_count, config.antenna_count, sizeof(gr_complex)),
              io_signature::make2(1,
                                  2,
                                  frame_layout(config).item_bytes,
                                  frame_layout(config).observables_item_bytes)),
          slice_consumer(config), d_layout(config),
          d_tracker(config, live, boost::this_thread::interruption_requested, std::move(lines)),
          d_blanker(config),
          d_tone_filter(config, [this](const dsp::slice& samples) { d_tracker.add(samples); })
    {
        const long intervals = buffer_items(frames_per_interval * d_layout.item_bytes);
        set_min_output_buffer(0, frames_per_interval * intervals);
        set_min_output_buffer(1, frames_per_interval * intervals);
        d_batch_frames = frames_per_interval * (live ? 1 : std::min(intervals / 2, largest_batch));
    }

    bool stop() override
    {
        d_tracker.cancel_search();
        return true;
    }

    void mark_misread() { d_tracker.set_lasting_flags(frame_misread); }

private:
    void add_slice(const dsp::slice& samples) override
    {
        d_tone_filter.add(d_blanker.clean(samples));
    }
    void end_input() override
    {
        d_tone_filter.finish();
        d_tracker.finish();
        d_flushing = true;
    }

    /*! Each wake-up of the Python blocks is expensive. So frames leave in whole intervals, and in
     * batches of those while a replay has more input waiting. */
    bool has_item() const override
    {
        const auto waiting = static_cast<int>(d_tracker.frames.size());
        const long wanted = behind() && !d_releasing ? d_batch_frames : frames_per_interval;
        return waiting > 0 && (d_flushing || d_written_in_interval + waiting >= wanted);
    }

    void set_start_time(double seconds) override { d_tracker.set_start_utc(seconds); }

    void write_second_item(void* output) const override
    {
        const std::byte* const frame = d_tracker.frames.front().data();
        auto* const end = std::copy_n(frame, sizeof(frame_header), static_cast<std::byte*>(output));
        std::copy_n(frame + d_layout.observables_offset, d_layout.observables_bytes, end);
    }

    void write_item(void* output) override
    {
        const auto& frame = d_tracker.frames.front();
        std::memcpy(output, frame.data(), frame.size());
        d_tracker.frames.pop_front();
        d_written_in_interval = (d_written_in_interval + 1) % frames_per_interval;
        d_releasing = d_written_in_interval + d_tracker.frames.size() >= frames_per_interval;
    }

    frame_layout d_layout;
    dsp::sky_tracker d_tracker;
    dsp::pulse_blanker d_blanker;
    dsp::tone_filter d_tone_filter;
    int d_written_in_interval = 0;
    long d_batch_frames = 0;
    bool d_releasing = false;
    bool d_flushing = false;
};

} // namespace

correlator_bank::sptr correlator_bank::make(const receiver_config& config, bool live)
{
    return make_aligning_bank(config, live, nullptr);
}

correlator_bank::sptr
make_aligning_bank(const receiver_config& config, bool live, const channel_aligner* aligner)
{
    config.check();
    return gnuradio::make_block_sptr<correlator_bank_impl>(
        config, live, aligner != nullptr ? aligner->lines : nullptr);
}

void mark_misread(correlator_bank& bank)
{
    dynamic_cast<correlator_bank_impl&>(bank).mark_misread();
}

} // namespace gr::gnss_integrity
