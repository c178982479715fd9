#include "sample_screen.h"

#include "slice_consumer.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <utility>

namespace gr::gnss_integrity {

namespace {

// Chosen: the analysis of this many samples an interval takes about a tenth of a core.
constexpr int excerpt_budget_samples = 65536;
constexpr int fewest_excerpts = 4;
// The first interval's excerpts lie this early, for the sake of short recordings.
constexpr int first_excerpts_slices = 40;
// Chosen: under interference that costs half a decibel, and over what noise shows by chance.
// Crossing them raises no alarm, and only costs time. Checked by test_sample_screen.py.
constexpr float kurtosis_over_gaussian = 1.15F;
constexpr float notable_line_share = 0.08F;
constexpr float notable_sweep_line = 24;
// Chosen: sparse pulses, such as DME's, show in only one screening of five.
constexpr int alert_intervals = 20;
// Chosen: noise shows a line in one screening of a thousand, and a jammer soon shows another.
constexpr int first_alert_intervals = 2;
constexpr int intervals_an_antenna = 20;

std::size_t item_bytes(const receiver_config& config)
{
    return padded_to_pages(sizeof(screen_header) + sizeof(gr_complex) *
                                                       sample_screen::excerpt_count(config) *
                                                       frame_layout(config).slice_samples);
}

class sample_screen_impl final : public sample_screen, public slice_consumer
{
public:
    sample_screen_impl(const receiver_config& config, bool real_samples)
        : gr::block(
              "sample_screen",
              io_signature::make(config.antenna_count, config.antenna_count, sizeof(gr_complex)),
              io_signature::make(1, 1, item_bytes(config))),
          slice_consumer(config), d_meter(config), d_sample_rate_hz(config.sample_rate_hz),
          d_antennas(config.antenna_count), d_slice_samples(frame_layout(config).slice_samples),
          d_excerpts(excerpt_count(config)), d_gaussian_kurtosis(real_samples ? 3 : 2)
    {
        set_min_output_buffer(0, buffer_items(item_bytes(config)));
    }

private:
    struct item {
        screen_header header{};
        std::vector<gr_complex> excerpts;
    };

    /*! The excerpts slide from interval to interval, so that no period hides between them. */
    bool excerpt_due() const
    {
        const int spacing = (d_intervals == 0 ? first_excerpts_slices : screen_slices) / d_excerpts;
        const int slice = d_item.header.slices - static_cast<int>(d_intervals * 7 % spacing);
        return (d_intervals == 0 || d_alert_intervals > 0) && slice >= 0 && slice % spacing == 0 &&
               d_item.header.excerpts < d_excerpts;
    }
    bool screening_due() const { return d_item.header.slices == d_intervals % 5; }

    bool wants_next_slice() const override { return false; }
    dsp::slice_head wanted_head() const override
    {
        const int screened = screening_due() ? d_meter.statistics_samples() : 0;
        return {d_antenna,
                excerpt_due() ? d_slice_samples : std::max(screened, d_meter.envelope_samples())};
    }

    void add_slice(const dsp::slice& samples) override
    {
        screen_header& header = d_item.header;
        d_end_sample = samples.first_sample + samples.count;
        d_lost_samples += std::max(samples.lost_samples, 0.0);
        header.flags |= samples.flags;
        if (samples.count < d_slice_samples) {
            return;
        }
        const gr_complex* const values = samples.antennas[d_antenna].data();
        header.envelope[header.slices] = d_meter.envelope(values);
        if (excerpt_due()) {
            header.excerpt_slices[header.excerpts++] = header.slices;
            d_item.excerpts.insert(d_item.excerpts.end(), values, values + d_slice_samples);
        }
        if (screening_due()) {
            screen(d_meter.statistics(values));
        }
        if (++header.slices == screen_slices) {
            end_interval();
        }
    }

    void screen(const dsp::sample_statistics& found)
    {
        const bool pulsed = found.kurtosis > kurtosis_over_gaussian * d_gaussian_kurtosis;
        if (pulsed || found.line_share > notable_line_share ||
            found.sweep_line > notable_sweep_line) {
            const bool again = d_intervals < d_suspect_until;
            d_alert_intervals = pulsed || again ? alert_intervals : first_alert_intervals;
            d_suspect_until = d_intervals + alert_intervals;
        }
    }

    void end_input() override
    {
        d_item.header.flags |= frame_last;
        end_interval();
        d_releasing = true;
    }

    void end_interval()
    {
        screen_header& header = d_item.header;
        header.time_s = (d_end_sample + d_lost_samples) / d_sample_rate_hz;
        header.antenna = d_antenna;
        const bool silent =
            *std::max_element(header.envelope, header.envelope + screen_slices) == 0;
        d_items.push_back(std::exchange(d_item, {}));
        ++d_intervals;
        d_alert_intervals = std::max(d_alert_intervals - 1, 0);
        if (silent || (d_alert_intervals == 0 && d_intervals % intervals_an_antenna == 0)) {
            d_antenna = (d_antenna + 1) % d_antennas;
        }
    }

    /*! Each wake-up of Python is expensive, so items leave in batches while a replay has more input
     * waiting. A batch is smaller than any buffer, or the other detectors could stall the source.
     */
    bool has_item() const override
    {
        const bool batching = behind() && !d_releasing;
        return static_cast<long>(d_items.size()) >= (batching ? fewest_buffered_items - 1 : 1);
    }

    void write_item(void* output) override
    {
        const item& next = d_items.front();
        std::memcpy(output, &next.header, sizeof(screen_header));
        std::copy(next.excerpts.begin(),
                  next.excerpts.end(),
                  reinterpret_cast<gr_complex*>(static_cast<screen_header*>(output) + 1));
        d_items.pop_front();
        d_releasing = !d_items.empty();
    }

    dsp::sample_meter d_meter;
    const double d_sample_rate_hz;
    const int d_antennas;
    const int d_slice_samples;
    const int d_excerpts;
    const float d_gaussian_kurtosis;
    item d_item;
    std::deque<item> d_items;
    bool d_releasing = false;
    int d_antenna = 0;
    int d_alert_intervals = 0;
    int64_t d_suspect_until = 0;
    int64_t d_intervals = 0;
    int64_t d_end_sample = 0;
    double d_lost_samples = 0;
};

} // namespace

int sample_screen::excerpt_count(const receiver_config& config)
{
    return std::clamp(excerpt_budget_samples / frame_layout(config).slice_samples,
                      fewest_excerpts,
                      most_screen_excerpts);
}

sample_screen::sptr sample_screen::make(const receiver_config& config, bool real_samples)
{
    config.check();
    return gnuradio::make_block_sptr<sample_screen_impl>(config, real_samples);
}

} // namespace gr::gnss_integrity
