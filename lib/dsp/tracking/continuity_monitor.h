#pragma once

#include "dsp/input/slicer.h"

#include <array>

namespace gr::gnss_integrity::dsp {

/*! Signal power in epochs, in units of the noise. Sums over satellites are meaningful. */
struct epoch_power {
    double expected = 0; //!< at the prompt
    double prompt = 0;
    double beside = 0; //!< at the strongest of the code loop's other taps

    epoch_power& operator+=(const epoch_power& other);
};

/*! Finds missing samples that the source did not mark, from what they do to all satellites. */
class continuity_monitor
{
public:
    enum class finding {
        none,
        vanished, //!< no peak is left near the taps, which an obstruction can also cause
        slipped,  //!< the peaks have jumped by a part of a chip
    };

    /*! `power` is that of the epochs that end in this slice. Each break is reported once. */
    finding add(const slice& samples, const epoch_power& power);

private:
    bool level_is_settling(const slice& samples);

    std::array<float, max_antennas> d_usual_energy{};
    int d_settling_slices = 0;
    int d_broken_slices = 0;
    epoch_power d_broken_power;
};

} // namespace gr::gnss_integrity::dsp
