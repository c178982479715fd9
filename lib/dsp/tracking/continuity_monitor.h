#pragma once

#include "dsp/input/slicer.h"
#include "dsp/tracking/epoch_log.h"

#include <array>

namespace gr::gnss_integrity::dsp {

/*! Of one satellite's carrier. */
struct phase_jump {
    double rad; //!< within a quarter of a cycle
    double variance;
    double cycles_per_epoch;
};

/*!
 * \brief Finds breaks in the input that the source did not mark.
 *
 * A break changes nearly every satellite at one instant, and adds no power to any. Shadowing and
 * echoes leave some as they were, and a spoofer adds power.
 */
class continuity_monitor
{
public:
    enum class finding {
        none,
        disturbed, //!< the peaks have gone or their carriers jumped; they may still be in place
        slipped,   //!< the peaks have jumped by a part of a chip
    };

    using logs = std::vector<const epoch_log*>;

    explicit continuity_monitor(const receiver_config& config);

    /*! Call with every slice, once it is tracked. */
    finding add(const slice& samples, const logs& sky);
    /*! A step in gain, or a jammer, looks like a loss until the noise and the C/N0s have followed.
     */
    bool level_is_steady() const { return d_settling_slices == 0; }

private:
    /*! What the satellites' codes show of one common step. */
    struct code_step {
        double deviations = 0;
        bool is_slip = false;
    };

    void follow_level(const slice& samples);
    finding lost_peaks(const logs& sky) const;
    bool phases_jumped(const logs& sky);
    code_step measure_step(const logs& sky) const;
    bool codes_stepped(const logs& sky);

    int d_break_epochs;
    int d_step_epochs;
    double d_least_step_chips;
    std::array<float, max_antennas> d_usual_energy{};
    int d_settling_slices = 0;
    std::vector<phase_jump> d_jumps;
    code_step d_clearest_step;
    bool d_step_judged = false;
};

} // namespace gr::gnss_integrity::dsp
