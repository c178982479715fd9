#pragma once

#include "dsp/acquisition/peak.h"
#include "dsp/input/snapshot.h"

#include <optional>

namespace gr::gnss_integrity::dsp {

/*! How the satellites that a search finds on one antenna fit those on another. */
struct sky_match {
    int heard = 0; //!< on the antenna that hears fewer
    int near = 0;  //!< those that are within about half a chip of one common delay
    /*! How much later than on the reference, within half a code period; if most agree closely. */
    std::optional<double> delay_samples;
};

/*! Searches one antenna alone: for the `tracked` satellites, or for all if it has few of those. */
std::vector<peak> search_antenna(receiver_config config,
                                 const snapshot& points,
                                 int antenna,
                                 const std::vector<peak>& tracked);

sky_match match_skies(const receiver_config& config,
                      const std::vector<peak>& peaks,
                      const std::vector<peak>& reference);

} // namespace gr::gnss_integrity::dsp
