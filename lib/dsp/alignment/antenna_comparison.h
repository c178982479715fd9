#pragma once

#include "dsp/alignment/antenna_log.h"

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <optional>

namespace gr::gnss_integrity::dsp {

using sky_logs = std::vector<const antenna_log*>;

/*! The same stretch of the tracked satellites on two antennas. */
struct antenna_pair {
    const receiver_config& config;
    const sky_logs& sky;
    int antenna;
    int reference;
    double span_s; //!< the latest so many seconds
};

/*! How much later than on the reference. */
struct common_delay {
    double samples;
    double deviation_samples;
};

struct peak_comparison {
    int heard = 0; //!< satellites that are strong enough on either antenna
    int apart = 0; //!< those of them whose peak is elsewhere on the other, or missing
    /*! Given if the satellites agree on one. Echoes and spoofers move each one differently. */
    std::optional<common_delay> delay;
    /*! How far from the prompt the sky is on the antenna, in chips; a missing peak counts as 1. */
    double distance_chips = 0;
};

struct symbol_comparison {
    int heard = 0;      //!< satellites that are strong enough on both antennas
    int differing = 0;  //!< those of them whose signs change at other times on each
    int lag_epochs = 0; //!< the delay that makes the signs agree, if there is one

    bool mostly_differ() const { return differing >= 2 && 2 * differing >= heard; }
};

peak_comparison compare_peaks(const antenna_pair& pair);

/*! A delay of whole code periods leaves the peaks in place, and shows only in the data bits or
 * the secondary code. */
symbol_comparison compare_symbols(const antenna_pair& pair);

} // namespace gr::gnss_integrity::dsp
