#pragma once

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <algorithm>
#include <numeric>
#include <vector>

namespace gr::gnss_integrity::dsp {

inline double filter_reach_samples(const receiver_config& config)
{
    return 0.5 * config.replica_filter.size() / receiver_config::filter_points_per_sample;
}

/*! The delay at which the earliest tap begins to feel an edge of the code. */
inline double earliest_reach_samples(const receiver_config& config)
{
    return config.tap_offsets_chips.front() * config.samples_per_chip() -
           filter_reach_samples(config);
}

inline double latest_reach_samples(const receiver_config& config)
{
    return config.tap_offsets_chips.back() * config.samples_per_chip() +
           filter_reach_samples(config);
}

/*! The replica filter's response to a unit step at time 0, with time in samples. */
class step_response
{
public:
    explicit step_response(const receiver_config& config)
        : d_levels(config.replica_filter.size() + 1), d_reach(filter_reach_samples(config))
    {
        std::partial_sum(
            config.replica_filter.begin(), config.replica_filter.end(), d_levels.begin() + 1);
    }

    double operator()(double time) const
    {
        const double place =
            std::clamp((time + d_reach) * receiver_config::filter_points_per_sample,
                       0.0,
                       d_levels.size() - 1.0);
        const auto below = std::min(static_cast<std::size_t>(place), d_levels.size() - 2);
        const double rise = d_levels[below + 1] - d_levels[below];
        return (d_levels[below] + (place - below) * rise) / d_levels.back();
    }

private:
    std::vector<double> d_levels;
    double d_reach;
};

} // namespace gr::gnss_integrity::dsp
