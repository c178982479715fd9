#include "dsp/input/snapshot.h"
#include "slice_consumer.h"

#include <gnuradio/gnss_integrity/snapshot_taker.h>

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <deque>
#include <numeric>
#include <utility>

namespace gr::gnss_integrity {

namespace {

constexpr int slices_per_interval = slices_per_frame * frames_per_interval;
// A snapshot ends with its interval, so its alarm waits for nothing else. Only the first
// starts at once, for the sake of short recordings.
constexpr int snapshot_start_slice = slices_per_interval - 2 * slices_per_frame;
constexpr int slices_a_measurement = 4;
constexpr double power_step_db = 0.15;
// Bounds the cost when the power never settles.
constexpr int most_snapshots_a_period = 3;

/*! Wants the first interval, one every period after it, and one after a step in power. */
class schedule
{
public:
    explicit schedule(int period_intervals) : d_period_intervals(period_intervals) {}

    bool wants_interval() const { return d_wanted; }

    /*! `energy` is measured before the snapshot, which thus lies wholly after a step. */
    void consider(double energy)
    {
        const bool stepped = std::abs(10 * std::log10(energy / d_snapshot_energy)) > power_step_db;
        const bool early =
            stepped && d_intervals_since_step >= d_period_intervals / most_snapshots_a_period;
        if (!d_wanted && early) {
            d_intervals_since_step = 0;
        }
        d_wanted = d_wanted || early || d_intervals_since_snapshot >= d_period_intervals;
        if (d_wanted) {
            d_snapshot_energy = energy;
        }
    }

    void end_interval(bool spoilt)
    {
        if (std::exchange(d_wanted, false)) {
            d_intervals_since_snapshot = spoilt ? d_period_intervals : 0;
        }
        ++d_intervals_since_snapshot;
        ++d_intervals_since_step;
    }

private:
    int d_period_intervals;
    bool d_wanted = true;
    double d_snapshot_energy = 0;
    int d_intervals_since_snapshot = 0;
    int64_t d_intervals_since_step = d_period_intervals;
};

class snapshot_taker_impl final : public snapshot_taker, public slice_consumer
{
public:
    snapshot_taker_impl(const receiver_config& config,
                        int period_intervals,
                        int search_period_intervals)
        : gr::block(
              "snapshot_taker",
              io_signature::make(config.antenna_count, config.antenna_count, sizeof(gr_complex)),
              io_signature::make(1, 1, item_bytes(config))),
          slice_consumer(config), d_config(config),
          d_slice_samples(frame_layout(config).slice_samples), d_snapshots(period_intervals),
          d_searches(std::max(search_period_intervals, period_intervals)),
          d_builder(std::in_place, config, 0)
    {
        // With a buffer of one period, the regular snapshots all fall on the same pages.
        const long items = buffer_items(item_bytes(config));
        const bool period_fits =
            period_intervals >= fewest_buffered_items && period_intervals <= 2 * items;
        set_min_output_buffer(0, period_fits ? period_intervals : items);
    }

private:
    struct item {
        snapshot_header header{};
        dsp::snapshot points;
    };

    void add_slice(const dsp::slice& samples) override
    {
        d_end_sample = samples.first_sample + samples.count;
        d_lost_samples += std::max(samples.lost_samples, 0.0);
        if (measuring()) {
            d_energy = std::accumulate(samples.energy.begin(), samples.energy.end(), d_energy);
        }
        if (d_builder && !d_builder->complete()) {
            d_builder->add(samples);
            d_item.header.flags |= samples.flags;
            d_item.header.time_s = now_s();
        }
        d_slices += static_cast<int>(samples.count == d_slice_samples);
        if (samples.count == d_slice_samples && d_slices == snapshot_start_slice) {
            consider_snapshot();
        } else if (d_slices == slices_per_interval) {
            end_interval();
        }
    }

    bool measuring() const
    {
        return d_slices < snapshot_start_slice && d_slices % slices_a_measurement == 0;
    }
    bool wants_next_slice() const override { return measuring() || d_builder.has_value(); }

    void consider_snapshot()
    {
        d_snapshots.consider(d_energy);
        d_searches.consider(d_energy);
        if (!d_builder && (d_snapshots.wants_interval() || d_searches.wants_interval())) {
            d_builder.emplace(d_config, d_end_sample);
        }
    }

    void end_input() override
    {
        d_item.header.flags |= frame_last;
        end_interval();
    }

    void end_interval()
    {
        const bool spoilt = (d_item.header.flags & (frame_gap | frame_unusable)) != 0;
        if (d_builder && !spoilt) {
            d_item.points = d_builder->take();
        }
        d_item.header.flags |= !spoilt && d_searches.wants_interval() ? snapshot_for_search : 0U;
        d_item.header.points = d_item.points.size();
        if (d_item.header.points == 0) {
            d_item.header.time_s = now_s();
        }
        d_items.push_back(std::exchange(d_item, {}));
        d_builder.reset();
        d_snapshots.end_interval(spoilt);
        d_searches.end_interval(spoilt);
        d_slices = 0;
        d_energy = 0;
    }

    double now_s() const { return (d_end_sample + d_lost_samples) / d_config.sample_rate_hz; }
    bool has_item() const override { return !d_items.empty(); }

    void write_item(void* output) override
    {
        const item& next = d_items.front();
        std::memcpy(output, &next.header, sizeof(snapshot_header));
        auto* row = reinterpret_cast<gr_complex*>(static_cast<snapshot_header*>(output) + 1);
        for (const auto& points : next.points.antennas) {
            std::copy(points.begin(), points.end(), row);
            row += dsp::snapshot_size(d_config);
        }
        d_items.pop_front();
    }

    const receiver_config d_config;
    const int d_slice_samples;
    schedule d_snapshots;
    schedule d_searches;
    std::optional<dsp::snapshot_builder> d_builder;
    item d_item;
    std::deque<item> d_items;
    int64_t d_end_sample = 0;
    double d_lost_samples = 0;
    double d_energy = 0;
    int d_slices = 0;
};

} // namespace

std::size_t snapshot_taker::item_bytes(const receiver_config& config)
{
    return padded_to_pages(sizeof(snapshot_header) +
                           sizeof(gr_complex) * config.antenna_count * dsp::snapshot_size(config));
}

snapshot_taker::sptr snapshot_taker::make(const receiver_config& config,
                                          int period_intervals,
                                          int search_period_intervals)
{
    config.check();
    if (period_intervals < 1) {
        throw std::invalid_argument("snapshot_taker: the period must be at least one interval");
    }
    return gnuradio::make_block_sptr<snapshot_taker_impl>(
        config, period_intervals, search_period_intervals);
}

} // namespace gr::gnss_integrity
