#include "dsp/tracking/continuity_monitor.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// The limits in this file are chosen; checked by tests/cpp/sky_tracker_test.cc and
// benchmarks/field.py. Powers are signal over noise in one epoch.
constexpr int settling_slices = 3 * slices_per_frame;
constexpr double break_s = 0.008;
constexpr double nearly_all = 0.8;
constexpr double least_total_power = 25;
constexpr double vanished_share = 0.03;
constexpr double slipped_share = 0.45;
constexpr double intact_share = 0.6;
constexpr double most_gained_ratio = 1.3;
// The cosine of the turn in an epoch: 100 Hz on L1 C/A, more than the carrier loop can follow.
constexpr double turned_cosine = 0.8;

constexpr double step_s = 0.02;
constexpr double step_deviations = 6;
// The code loop's error reads a step of one sample as two thirds of it, or more.
constexpr double least_step_samples = 0.4;
constexpr double least_step_chips = 0.03;
// Between the epochs next to it, a step shows whole, and a ramp by half.
constexpr double abrupt_share = 0.72;
// So clear a step is not waited for, since in a new track the quick loop soon blurs it.
constexpr double plain_step_deviations = 18;
constexpr double past_peak_share = 0.8;

// The epochs before a jump in phase, those that it may fall in, and those after.
constexpr int before_jump = 24;
constexpr int just_before_jump = 6;
constexpr int within_jump = 2;
constexpr int after_jump = 3;
// A second signal changes the level too, which a few more epochs show.
constexpr int level_epochs = 6;
// The carrier loop adds its own jitter to that of the prompts.
constexpr double loop_noise_ratio = 1.2;
constexpr double least_jump_rad = 0.2;
constexpr double jump_deviations = 2.5;
// No satellite counts for more than five deviations.
constexpr double most_jump_evidence = 25;
constexpr double least_jump_evidence = 40;
constexpr double least_jump_power = 6;
constexpr double jumped_share = 0.55;
// With fewer that jumped, the jumps must fit the Dopplers, which are good to 2 Hz or so.
constexpr double fitted_share = 0.3;
constexpr int fewest_fitted = 5;
constexpr int most_fitted_periods = 20;
constexpr double level_tolerance = 0.2;

int epochs_in(const receiver_config& config, double seconds)
{
    return std::max<int>(std::lround(seconds / config.epoch_s), 2);
}

double power_deviation(double power, int epochs)
{
    return std::sqrt((1 + 2 * power) / epochs);
}

bool is_absent(double power, double expected, int epochs)
{
    return power < std::max(vanished_share * expected, 3.4 * power_deviation(0, epochs));
}

// A fade lowers all taps alike.
bool has_slipped(const epoch_means& now, double expected)
{
    return now.prompt < slipped_share * expected && now.beside > 2 * now.prompt &&
           now.beside > 0.3 * expected;
}

bool has_turned(const epoch_log& log, const epoch_means& now)
{
    if (!log.signs_last || now.prompt > most_gained_ratio * log.expected_power) {
        return false;
    }
    const double length = std::sqrt(std::norm(now.turn));
    return length > 0.5 * (now.prompt + 1) && now.turn.real() < turned_cosine * length;
}

/*! The search found it after a break, so the track's first epochs are from before. */
bool has_appeared(const epoch_log& log, const epoch_means& now)
{
    constexpr int first_epochs = 2;
    return log.is_whole() && now.prompt > 4 &&
           is_absent(
               log.mean(first_epochs, log.size() - first_epochs).prompt, now.prompt, first_epochs);
}

/*! Where the peak was, whatever the code loop has done about it. */
double delay_chips(const epoch_log& log, int epochs, int skipped)
{
    const epoch_means mean = log.mean(epochs, skipped);
    const double expected = log.expected_power;
    // Off the peak the prompt is weaker, and the error would read too small.
    const double noise = 2 * power_deviation(expected, epochs);
    const double power = std::clamp(expected, mean.prompt - noise, mean.prompt + noise);
    return mean.weighted_error_chips / std::max(power, expected / 4) + mean.corrected_chips;
}

bool is_at_level(double power, double expected, int epochs)
{
    return std::abs(power - expected) <
           level_tolerance * expected + 2 * power_deviation(expected, epochs);
}

/*! Its square in deviations, or zero if it is no jump. */
double evidence_of(const phase_jump& jump, double common_rad)
{
    const double size_rad = std::abs(jump.rad - common_rad);
    const double square = std::pow(std::min(size_rad, pi - size_rad), 2);
    const bool clear = square > least_jump_rad * least_jump_rad &&
                       square > jump_deviations * jump_deviations * jump.variance;
    return clear ? std::min(square / jump.variance, most_jump_evidence) : 0;
}

/*! Unweighted, the noise of a weak satellite would make the strong ones seem to have jumped. */
double weighted_median_rad(std::vector<phase_jump>& jumps)
{
    const auto by_angle = [](const phase_jump& a, const phase_jump& b) { return a.rad < b.rad; };
    std::sort(jumps.begin(), jumps.end(), by_angle);
    double weight_left = 0;
    for (const phase_jump& jump : jumps) {
        weight_left += 0.5 / jump.variance;
    }
    for (const phase_jump& jump : jumps) {
        weight_left -= 1 / jump.variance;
        if (weight_left <= 0) {
            return jump.rad;
        }
    }
    return jumps.back().rad;
}

/*! Whether some number of lost or repeated code periods gives just these jumps. */
bool fits_whole_periods(const std::vector<phase_jump>& jumps)
{
    for (int periods = -most_fitted_periods; periods <= most_fitted_periods; ++periods) {
        double misfit = 0;
        for (const auto& [rad, variance, cycles_per_epoch] : jumps) {
            const double expected_rad = two_pi * cycles_per_epoch * periods;
            // The carrier loop has taken out a part of the jump already.
            misfit += std::pow(std::remainder(rad - expected_rad, pi), 2) /
                      (variance + std::pow(0.2 * rad, 2) + std::pow(0.01 * periods, 2));
        }
        if (periods != 0 && misfit < 2.0 * jumps.size()) {
            return true;
        }
    }
    return false;
}

} // namespace

continuity_monitor::continuity_monitor(const receiver_config& config)
    : d_break_epochs(epochs_in(config, break_s)), d_step_epochs(epochs_in(config, step_s)),
      d_least_step_chips(std::max(least_step_samples / config.samples_per_chip(), least_step_chips))
{
}

continuity_monitor::finding continuity_monitor::add(const slice& samples, const logs& sky)
{
    follow_level(samples);
    if (sky.size() < 2 || !level_is_steady()) {
        d_clearest_step = {};
        return finding::none;
    }
    if (codes_stepped(sky)) {
        return finding::slipped;
    }
    const finding lost = lost_peaks(sky);
    return lost == finding::none && phases_jumped(sky) ? finding::disturbed : lost;
}

void continuity_monitor::follow_level(const slice& samples)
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
}

/*! A loss of half a chip or more, or a jump of the oscillator. */
continuity_monitor::finding continuity_monitor::lost_peaks(const logs& sky) const
{
    int heard = 0;
    int intact = 0;
    int broken = 0;
    int slipped = 0;
    double broken_power = 0;
    for (const epoch_log* log : sky) {
        const double expected = log->expected_power;
        if (log->size() < d_break_epochs || is_absent(expected / 2, 0, d_break_epochs)) {
            continue;
        }
        ++heard;
        const epoch_means now = log->mean(d_break_epochs);
        const bool beside = has_slipped(now, expected);
        if (beside || is_absent(now.prompt, expected, d_break_epochs) || has_turned(*log, now) ||
            has_appeared(*log, now)) {
            ++broken;
            slipped += beside ? 1 : 0;
            broken_power += expected;
        } else if (now.prompt > intact_share * expected &&
                   ++intact > (1 - nearly_all) * sky.size() + 0.01) {
            return finding::none;
        }
    }
    if (broken < 2 || 3 * broken < 2 * heard || broken < nearly_all * (broken + intact) ||
        broken_power < least_total_power) {
        return finding::none;
    }
    return 2 * slipped > broken ? finding::slipped : finding::disturbed;
}

/*! A loss of whole code periods moves each carrier by its own Doppler, and nothing else. */
bool continuity_monitor::phases_jumped(const logs& sky)
{
    d_jumps.clear();
    std::size_t still = 0;
    int level = 0;
    for (const epoch_log* log : sky) {
        const double power = log->expected_power;
        if (log->closed_epochs < before_jump + within_jump + level_epochs ||
            power < least_jump_power) {
            continue;
        }
        const cdouble after = log->mean(after_jump, level_epochs - after_jump).square;
        const cdouble just_before = log->mean(just_before_jump, within_jump + level_epochs).square;
        const phase_jump jump{std::arg(cfloat(after * std::conj(just_before))) / 2,
                              loop_noise_ratio * (1.0 / after_jump + 1.0 / just_before_jump) /
                                  (2 * power),
                              log->cycles_per_epoch};
        if (evidence_of(jump, 0) == 0 && ++still > (1 - fitted_share) * sky.size()) {
            return false;
        }
        d_jumps.push_back(jump);
        const epoch_means before = log->mean(before_jump, within_jump + level_epochs);
        const bool was_locked = before.square.real() > 0.6 * before.prompt;
        level += was_locked && is_at_level(before.prompt, power, before_jump) &&
                         is_at_level(log->mean(level_epochs).prompt, power, level_epochs)
                     ? 1
                     : 0;
    }
    const auto heard = static_cast<int>(d_jumps.size());
    if (heard < 3 || level < nearly_all * heard) {
        return false;
    }
    // A poor oscillator shakes all the phases alike.
    const double common_rad = weighted_median_rad(d_jumps);
    int jumped = 0;
    double evidence = 0;
    for (const phase_jump& jump : d_jumps) {
        const double own = evidence_of(jump, common_rad);
        jumped += own > 0 ? 1 : 0;
        evidence += own;
    }
    return jumped >= 3 && evidence > least_jump_evidence + 2 * heard &&
           (jumped > jumped_share * heard ||
            (heard >= fewest_fitted && fits_whole_periods(d_jumps)));
}

continuity_monitor::code_step continuity_monitor::measure_step(const logs& sky) const
{
    const auto side_of = [&](const epoch_log* log) {
        return std::min(log->size() / 2, d_step_epochs);
    };
    const auto step_of = [](const epoch_log* log, int epochs, int skipped) {
        return delay_chips(*log, epochs, skipped) - delay_chips(*log, epochs, skipped + epochs);
    };
    double weight = 0;
    double sum = 0;
    for (const epoch_log* log : sky) {
        if (const int side = side_of(log); side >= 2) {
            const double own_weight = side / (2 * log->delay_variance);
            weight += own_weight;
            sum += own_weight * step_of(log, side, 0);
        }
    }
    if (sum * sum <= step_deviations * step_deviations * weight ||
        std::abs(sum) < d_least_step_chips * weight) {
        return {};
    }
    const double step_chips = sum / weight;
    int heard = 0;
    int agreeing = 0;
    double scatter = 0;
    double inner_sum = 0;
    for (const epoch_log* log : sky) {
        if (const int side = side_of(log); side >= 2) {
            const double variance = 2 * log->delay_variance / side;
            const double misfit = std::pow(step_of(log, side, 0) - step_chips, 2) /
                                  (variance + std::pow(0.15 * step_chips, 2));
            const double before = log->mean(side, side).prompt;
            const bool gained = log->mean(side).prompt >
                                most_gained_ratio * before + 3 * power_deviation(before, side);
            ++heard;
            agreeing += misfit < 9 && (!gained || log->is_whole()) ? 1 : 0;
            scatter += std::min(misfit, 9.0);
            inner_sum += step_of(log, side / 2, side - side / 2) / variance;
        }
    }
    return {std::abs(sum) / std::sqrt(weight),
            agreeing >= 3 && agreeing >= nearly_all * heard && scatter < 3 * heard &&
                inner_sum / sum > abrupt_share};
}

/*! A loss of a few samples. It is judged at the instant when it shows most clearly. */
bool continuity_monitor::codes_stepped(const logs& sky)
{
    const code_step step = measure_step(sky);
    if (step.is_slip && step.deviations > plain_step_deviations) {
        d_clearest_step = {};
        return true;
    }
    if (d_step_judged && past_peak_share * step.deviations <= d_clearest_step.deviations) {
        // The rest of the same step would be judged off its centre.
        d_clearest_step.deviations = std::min(d_clearest_step.deviations, step.deviations);
        return false;
    }
    if (std::exchange(d_step_judged, false) || step.deviations > d_clearest_step.deviations) {
        d_clearest_step = step;
    }
    d_step_judged = step.deviations < past_peak_share * d_clearest_step.deviations;
    return d_step_judged && d_clearest_step.is_slip;
}

} // namespace gr::gnss_integrity::dsp
