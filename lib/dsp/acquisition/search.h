#pragma once

#include "dsp/acquisition/peak.h"
#include "dsp/input/snapshot.h"

#include <atomic>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! As a share of the carrier, from the ground. Galileo's two eccentric orbits reach it. */
constexpr double largest_satellite_doppler = 3.5e-6;

struct search_options {
    int peaks_per_prn = 1;
    double effort = 1; //!< scales the time spent on the grid, and so its sensitivity
    int threads = 1;
    /*! Signals being tracked, strongest first: subtracted, so that they leave no cross-correlation
     * peaks. */
    std::vector<peak> known;
    const std::atomic<bool>* cancelled = nullptr;

    bool is_cancelled() const { return cancelled != nullptr && *cancelled; }
};

struct search_result {
    std::vector<peak> peaks;            //!< strongest first
    antenna_matrix noise_correlation{}; //!< between the entries of a signature
    bool masked = false; //!< a peak was left out, since cross-correlation may have made it
};

/*! Looks for the requested satellites. */
search_result search(const receiver_config& config,
                     const snapshot& points,
                     const std::vector<search_request>& requests,
                     const search_options& options);

/*! Looks for every satellite, and widens to the largest clock error if none is near `centre_hz`. */
search_result survey(const receiver_config& config,
                     const snapshot& points,
                     double centre_hz,
                     const search_options& options);

/*! As `search`, but where it meets faint or masked peaks it looks again with the known signals'
 * second peaks subtracted. A spoofer's signals are not tracked, and their cross-correlation would
 * hide rising satellites or pass for them. */
search_result sweep(const receiver_config& config,
                    const snapshot& points,
                    const std::vector<search_request>& requests,
                    double centre_hz,
                    search_options options);

/*! Requests for all PRNs over the configured span. */
std::vector<search_request> whole_sky(const receiver_config& config, double centre_hz);

/*! The Doppler span that covers a clock error of 100 ppm. */
double widest_span_hz(const receiver_config& config);

/*! Where to centre a search, given satellites already found: 0 unless the clock is far off. */
double sky_centre_hz(const receiver_config& config, const std::vector<peak>& peaks);

/*! Lowers the priority of this thread and of those it starts: an alarm may need the cores. */
void give_way();

/*! Points of FFT that a request costs at full effort. */
double search_cost(const receiver_config& config, double span_hz);

} // namespace gr::gnss_integrity::dsp
