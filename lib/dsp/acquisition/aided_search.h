#pragma once

#include "dsp/acquisition/search.h"

#include <optional>

namespace gr::gnss_integrity::dsp {

/*! What the satellites of another signal tell a search. Dopplers are shares of the carrier. */
struct search_aid {
    std::vector<double> doppler_shares;
    /*! The PRN of each, if the same satellites send the signal that is sought; else empty. */
    std::vector<int> prns;
    /*! The other signal's own first search is over. */
    bool ready = false;
};

struct doppler_range {
    double centre_hz;
    double span_hz; //!< on each side
};

/*! Where any satellite can be, given the clock that these Dopplers allow. Nothing if they are too
 * few to tell, or too far apart for a receiver near the ground. */
std::optional<doppler_range> narrowed_range(const receiver_config& config,
                                            const std::vector<double>& doppler_shares);

/*! A request at its Doppler for each satellite that the aid names. */
std::vector<search_request> handed_over(const receiver_config& config, const search_aid& aid);

/*! As `survey`, but first where the aid points. The other signal may be a spoofer's, so a search
 * that finds next to nothing there goes on around the nominal carrier. */
search_result aided_survey(const receiver_config& config,
                           const snapshot& points,
                           const search_aid& aid,
                           const search_options& options);

} // namespace gr::gnss_integrity::dsp
