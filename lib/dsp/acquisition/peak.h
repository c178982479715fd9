#pragma once

#include "dsp/math/spatial.h"

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! A signal found in a snapshot. */
struct peak {
    int prn = 0;
    double doppler_hz = 0;
    double code_phase_chips = 0; //!< the chip arriving at the snapshot's first sample
    double cn0_dbhz = 0;         //!< mean over the antennas
    double integration_s = 0;
    /*! Its amplitude on each antenna over that time, in units of that antenna's noise. */
    antenna_vector signature{};
    double start_s = 0; //!< into the snapshot, if it was plainly absent before
    bool ended = false; //!< it was plainly gone by the snapshot's end
};

inline void sort_strongest_first(std::vector<peak>& peaks)
{
    std::sort(peaks.begin(), peaks.end(), [](const peak& a, const peak& b) {
        return a.cn0_dbhz > b.cn0_dbhz;
    });
}

/*! Whether two signals of one PRN show as two peaks, and not as one and its skirt. */
inline bool are_resolved(const receiver_config& config, const peak& a, const peak& b)
{
    constexpr double resolved_cycles_per_epoch = 0.75;
    return std::abs(std::remainder(a.code_phase_chips - b.code_phase_chips, config.code_chips)) >=
               1 ||
           std::abs(a.doppler_hz - b.doppler_hz) * config.epoch_s > resolved_cycles_per_epoch;
}

struct search_request {
    int prn;
    double centre_hz;
    double span_hz;          //!< on each side
    double effort_share = 1; //!< of the grid's epochs
};

/*! How much faster than nominal the code arrives, as a ratio. */
inline double code_rate_ratio(const receiver_config& config, double doppler_hz)
{
    return 1 + doppler_hz / config.carrier_hz;
}

} // namespace gr::gnss_integrity::dsp
