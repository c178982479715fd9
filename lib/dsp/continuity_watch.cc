#include "continuity_watch.h"

#include <algorithm>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr int confirming_slices = 8;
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

continuity_watch::finding continuity_watch::add(const slice& samples, const epoch_power& power)
{
    const bool gain_dropped = gain_has_dropped(samples);
    if (power.expected == 0) {
        return finding::none;
    }
    if (gain_dropped || power.expected <= least_expected_power ||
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

/*! Powers are relative to the last frame's noise, so a lower gain looks like a loss until then. */
bool continuity_watch::gain_has_dropped(const slice& samples)
{
    bool dropped = false;
    for (std::size_t antenna = 0; antenna < samples.antennas.size(); ++antenna) {
        float& usual = d_usual_energy[antenna];
        dropped = dropped || samples.energy[antenna] < usual / 2;
        usual += (samples.energy[antenna] - usual) / (2 * slices_per_frame);
    }
    return dropped;
}

} // namespace gr::gnss_integrity::dsp
