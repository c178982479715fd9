#pragma once

#include "dsp/input/slicer.h"

#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Zeroes pulses, from a microsecond to 30 ms long.
 *
 * It touches nothing until it has seen pulses come and go, so a step in gain passes. Every antenna
 * loses the same samples, which keeps the satellites' signatures.
 */
class pulse_blanker
{
public:
    explicit pulse_blanker(const receiver_config& config);

    /*! Returns `samples` itself, or a cleaned copy that is valid until the next call. */
    const slice& clean(const slice& samples);

private:
    struct energies {
        float kept = 0;
        float pulses = 0;
    };

    /*! Sets `d_blocks` and `d_limit` from the first `count` samples. */
    energies find_pulses(const slice& samples, int count);
    void zero_pulses();
    /*! The median energy of the latest slices. Notes a burst that has just ended. */
    float usual_energy(float energy);

    int d_block_samples;
    std::vector<float> d_power;
    std::vector<float> d_blocks;
    std::vector<float> d_ranked;
    float d_limit = 0;
    std::vector<float> d_energies;
    int64_t d_slices = 0;
    int64_t d_pulses_until = 0; //!< in slices, as is the next
    int64_t d_bursts_until = 0;
    int d_loud_slices = 0;
    float d_energy_before_burst = 0;
    slice d_cleaned;
};

} // namespace gr::gnss_integrity::dsp
