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
#include <stdexcept>

namespace gr::gnss_integrity {

namespace {

constexpr long largest_batch = 10;

/*! The frames of each family, and then the observables of the first. */
io_signature::sptr outputs(const std::vector<receiver_config>& families)
{
    std::vector<int> sizes(families.size());
    std::transform(families.begin(), families.end(), sizes.begin(), [](const auto& config) {
        return static_cast<int>(frame_layout(config).item_bytes);
    });
    sizes.push_back(static_cast<int>(frame_layout(families[0]).observables_item_bytes));
    return io_signature::makev(families.size(), sizes.size(), sizes);
}

class correlator_bank_impl final : public correlator_bank, public slice_consumer
{
public:
    correlator_bank_impl(const std::vector<receiver_config>& families,
                         bool live,
                         dsp::bank_links links)
        : gr::block("correlator_bank",
                    io_signature::make(
                        families[0].antenna_count, families[0].antenna_count, sizeof(gr_complex)),
                    outputs(families)),
          slice_consumer(families[0]), d_layout(families[0]), d_family_count(families.size()),
          d_tracker(families, live, boost::this_thread::interruption_requested, std::move(links)),
          d_blanker(families[0]),
          d_tone_filter(families[0], [this](const dsp::slice& samples) { d_tracker.add(samples); })
    {
        long batch = largest_batch;
        for (std::size_t port = 0; port <= d_family_count; ++port) {
            const frame_layout layout(families[port % d_family_count]);
            const long intervals = buffer_items(frames_per_interval * layout.item_bytes);
            set_min_output_buffer(port, frames_per_interval * intervals);
            batch = std::min(batch, intervals / 2);
        }
        d_batch_frames = frames_per_interval * (live ? 1 : batch);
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
        const auto waiting = static_cast<int>(d_tracker.frames().size());
        const long wanted = behind() && !d_releasing ? d_batch_frames : frames_per_interval;
        return waiting > 0 && (d_flushing || d_written_in_interval + waiting >= wanted);
    }

    void set_start_time(double seconds) override { d_tracker.set_start_utc(seconds); }

    void write_further_item(std::size_t port, void* output) const override
    {
        const auto& frame = d_tracker.frames(port % d_family_count).front();
        if (port < d_family_count) {
            std::memcpy(output, frame.data(), frame.size());
            return;
        }
        auto* const end =
            std::copy_n(frame.data(), sizeof(frame_header), static_cast<std::byte*>(output));
        std::copy_n(frame.data() + d_layout.observables_offset, d_layout.observables_bytes, end);
    }

    void write_item(void* output) override
    {
        write_further_item(0, output);
        for (std::size_t family = 0; family < d_family_count; ++family) {
            d_tracker.frames(family).pop_front();
        }
        d_written_in_interval = (d_written_in_interval + 1) % frames_per_interval;
        d_releasing = d_written_in_interval + d_tracker.frames().size() >= frames_per_interval;
    }

    frame_layout d_layout;
    std::size_t d_family_count;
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
    return make_band_bank({config}, live, nullptr, nullptr, nullptr);
}

correlator_bank::sptr make_band_bank(const std::vector<receiver_config>& families,
                                     bool live,
                                     const channel_aligner* aligner,
                                     std::shared_ptr<dsp::handover> to_other_band,
                                     std::shared_ptr<dsp::handover> from_other_band)
{
    const auto input_of = [](const receiver_config& config) {
        config.check();
        return std::tuple(
            config.sample_rate_hz, config.antenna_count, config.replica_spectrum.size());
    };
    const auto differs = [&](const auto& other) {
        return input_of(other) != input_of(families[0]);
    };
    if (families.empty() || std::any_of(families.begin(), families.end(), differs)) {
        throw std::invalid_argument("correlator_bank: needs families of codes with one input");
    }
    return gnuradio::make_block_sptr<correlator_bank_impl>(
        families,
        live,
        dsp::bank_links{aligner != nullptr ? aligner->lines : nullptr,
                        std::move(to_other_band),
                        std::move(from_other_band)});
}

void mark_misread(correlator_bank& bank)
{
    dynamic_cast<correlator_bank_impl&>(bank).mark_misread();
}

} // namespace gr::gnss_integrity
