#pragma once

#include "dsp/math/spatial.h"

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <algorithm>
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
};

inline void sort_strongest_first(std::vector<peak>& peaks)
{
    std::sort(peaks.begin(), peaks.end(), [](const peak& a, const peak& b) {
        return a.cn0_dbhz > b.cn0_dbhz;
    });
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
