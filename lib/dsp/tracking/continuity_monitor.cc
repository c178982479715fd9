#include "dsp/tracking/continuity_monitor.h"

#include <algorithm>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr int confirming_slices = 8;
constexpr int settling_slices = 3 * slices_per_frame;
constexpr double least_expected_power = 25;
constexpr double noise_allowance = 8;
constexpr double vanished_share = 0.03;
constexpr double slipped_share = 0.45;

bool has_vanished(const epoch_power& power)
{
    return power.prompt < std::max(vanished_share * power.expected, noise_allowance);
}

// A fade lowers all taps alike, and a second signal seldom lowers the prompt of every satellite.
bool has_slipped(const epoch_power& power)
{
    return power.prompt < slipped_share * power.expected && power.beside > 2 * power.prompt &&
           power.beside > 0.3 * power.expected;
}

} // namespace

epoch_power& epoch_power::operator+=(const epoch_power& other)
{
    expected += other.expected;
    prompt += other.prompt;
    beside += other.beside;
    return *this;
}

continuity_monitor::finding continuity_monitor::add(const slice& samples, const epoch_power& power)
{
    const bool settling = level_is_settling(samples);
    if (power.expected == 0) {
        return finding::none;
    }
    if (settling || power.expected <= least_expected_power ||
        !(has_vanished(power) || has_slipped(power))) {
        d_broken_slices = 0;
        d_broken_power = {};
        return finding::none;
    }
    d_broken_power += power;
    if (++d_broken_slices != confirming_slices) {
        return finding::none;
    }
    return has_slipped(d_broken_power) ? finding::slipped : finding::vanished;
}

/*! A step in gain, or a jammer, looks like a loss until the noise and the C/N0s have followed. */
bool continuity_monitor::level_is_settling(const slice& samples)
{
    d_settling_slices = std::max(d_settling_slices - 1, 0);
    for (std::size_t antenna = 0; antenna < samples.antennas.size(); ++antenna) {
        float& usual = d_usual_energy[antenna];
        const float energy = samples.energy[antenna];
        usual = usual > 0 ? usual : energy;
        if (energy < usual / 2 || energy > 2 * usual) {
            d_settling_slices = settling_slices;
        }
        usual += (energy - usual) / (2 * slices_per_frame);
    }
    return d_settling_slices > 0;
}

} // namespace gr::gnss_integrity::dsp
