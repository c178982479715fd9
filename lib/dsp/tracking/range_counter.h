#pragma once

#include <gnuradio/gnss_integrity/frame.h>

#include <optional>

namespace gr::gnss_integrity::dsp {

/*! Turns a channel's counts of code periods and carrier cycles into ranges, arc by arc. */
class range_counter
{
public:
    /*! What has arrived by the moment of the measurement. */
    struct counts {
        double periods;
        double doppler_cycles;
        std::optional<int> edge; //!< the period in which symbol 0 begins
        bool phase_locked;
        int carrier_restarts;
    };

    void measure(const receiver_config& config,
                 double time_s,
                 const counts& now,
                 slot_observables& output);

private:
    std::optional<int> d_edge;
    int d_arc = 0;
    int64_t d_origin_ms = 0;
    std::optional<int> d_locked_restarts;
    int d_carrier_arc = 0;
    double d_ambiguity_cycles = 0;
};

} // namespace gr::gnss_integrity::dsp
