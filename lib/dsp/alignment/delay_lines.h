#pragma once

#include "dsp/math/constants.h"

#include <array>
#include <cstdint>
#include <deque>
#include <mutex>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! A whole number of samples for each antenna. */
using sample_counts = std::array<int, max_antennas>;

/*!
 * \brief Delays each antenna by a whole number of samples, which another thread may change.
 *
 * A change takes effect at a given sample, so the portions in which the samples come do not
 * matter. A longer delay repeats samples, and a shorter one leaves some out.
 */
class delay_lines
{
public:
    /*! The output never runs more than `lead_samples` ahead of the thread that sets the delays. */
    delay_lines(int antennas, int lead_samples);

    int lead_samples() const { return d_lead_samples; }
    void set_delays(int64_t from_sample, const sample_counts& delays);
    void
    process(const std::vector<const void*>& inputs, const std::vector<void*>& outputs, int count);

private:
    struct change {
        int64_t from_sample;
        sample_counts delays;
    };

    struct line {
        void process(const cfloat* input, cfloat* output, int count);

        std::size_t delay = 0;
        std::vector<cfloat> held; //!< oldest first
    };

    /*! Applies the changes that are due; returns how many of `count` samples precede the next. */
    int apply_changes(int count);

    int d_lead_samples;
    std::vector<line> d_lines;
    int64_t d_position = 0;
    std::mutex d_mutex;
    std::deque<change> d_changes;
};

} // namespace gr::gnss_integrity::dsp
