#include "dsp/alignment/antenna_comparison.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::gnss_integrity::dsp {

namespace {

// The limits in this file are chosen; checked by benchmarks/field.py.
// Signal over noise in one epoch: 36 dB-Hz on L1 C/A.
constexpr double least_power = 4;
// Of the power on the other antenna: C/A's peak is this low 0.8 chip from its top.
constexpr double missing_share = 0.04;
constexpr double outer_tap_excess = 1.5;
// Satellites agree on a delay within their noise, this share of it, and a ground echo's effect.
constexpr double agreeing_deviations = 3.5;
constexpr double agreeing_share = 0.25;
constexpr double agreeing_chips = 0.015;
constexpr double least_agreeing_share = 0.75;
constexpr std::size_t fewest_agreeing = 3;
// The longest lag that is tried at once. A longer one is approached in steps.
constexpr double longest_lag_s = 0.008;

/*! Means over some epochs, without the noise. */
struct mean_peak {
    double prompt = -1;
    double outer = 0;
    cdouble imbalance; //!< late less early, over the prompt
};

struct satellite_delay {
    cdouble chips; //!< a second arrival gives it an imaginary part
    double variance;
};

int epochs_in(const antenna_pair& pair)
{
    return std::clamp<int>(
        std::lround(pair.span_s / pair.config.epoch_s), 1, antenna_log::capacity);
}

mean_peak mean_of(const antenna_log& log, int antenna, int epochs)
{
    float prompt = 0;
    float very_early = 0;
    float very_late = 0;
    cfloat product;
    for (int age = 0; age < epochs; ++age) {
        const antenna_epoch& epoch = log.at(antenna, age);
        prompt += std::norm(epoch.prompt);
        very_early += epoch.very_early_power;
        very_late += epoch.very_late_power;
        product += epoch.late_less_early * std::conj(epoch.prompt);
    }
    const auto count = static_cast<float>(epochs);
    return {prompt / count - 1,
            std::max(very_early, very_late) / count - 1,
            product / std::max(prompt - count, count)};
}

/*! Whether the peak is at the prompt on one antenna and not on the `other`. */
bool misses(const mean_peak& other, const mean_peak& one, int epochs)
{
    const double noise = 3 / std::sqrt(epochs);
    return other.prompt < missing_share * one.prompt + noise ||
           (other.outer > outer_tap_excess * other.prompt + noise && one.outer < one.prompt);
}

double median_of(std::vector<double> values)
{
    std::sort(values.begin(), values.end());
    return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

std::optional<common_delay> agreed_delay(const std::vector<satellite_delay>& delays,
                                         double samples_per_chip)
{
    if (delays.size() < fewest_agreeing) {
        return std::nullopt;
    }
    std::vector<double> real;
    std::vector<double> imaginary;
    for (const satellite_delay& delay : delays) {
        real.push_back(delay.chips.real());
        imaginary.push_back(delay.chips.imag());
    }
    const cdouble middle(median_of(real), median_of(imaginary));
    const double allowance = agreeing_chips + agreeing_share * std::abs(middle.real());
    std::size_t agreeing = 0;
    double weight = 0;
    double sum = 0;
    double scatter = 0;
    for (const auto& [chips, variance] : delays) {
        if (std::abs(chips - middle) < allowance + agreeing_deviations * std::sqrt(variance)) {
            ++agreeing;
            weight += 1 / variance;
            sum += chips.real() / variance;
            scatter += std::norm(chips - middle) / (2 * variance);
        }
    }
    if (agreeing < fewest_agreeing || agreeing < least_agreeing_share * delays.size()) {
        return std::nullopt;
    }
    const double variance = std::max(scatter / (agreeing - 1), 1.0) / weight;
    return common_delay{samples_per_chip * sum / weight, samples_per_chip * std::sqrt(variance)};
}

/*! Between 0 and 1, with the antenna taken to be `lag` epochs late. */
double coherence(const antenna_pair& pair, const antenna_log& log, int epochs, int lag)
{
    cfloat product;
    float own_energy = 0;
    float other_energy = 0;
    for (int age = std::max(-lag, 0); age < epochs - std::max(lag, 0); ++age) {
        const cfloat own = log.at(pair.antenna, age).prompt;
        const cfloat other = log.at(pair.reference, age + lag).prompt;
        product += own * std::conj(other);
        own_energy += std::norm(own);
        other_energy += std::norm(other);
    }
    return std::sqrt(std::norm(product) / (1.0 * own_energy * other_energy));
}

/*! A second signal with other data bits would make the level jump at their edges. */
bool keeps_its_level(const antenna_log& log, int antenna, int epochs)
{
    double squares = 0;
    for (int age = 0; age < epochs; ++age) {
        squares += std::pow(std::norm(log.at(antenna, age).prompt), 2) / epochs;
    }
    const double power = log.power(antenna, epochs) + 1;
    return squares < power * power * (1.2 + 3 / power);
}

/*! Whether the two prompts keep one phase between them, but for changes of sign. */
bool signs_differ(const antenna_pair& pair, const antenna_log& log, int epochs)
{
    std::vector<cfloat> products(epochs);
    cfloat squares;
    for (int age = 0; age < epochs; ++age) {
        products[age] =
            log.at(pair.antenna, age).prompt * std::conj(log.at(pair.reference, age).prompt);
        squares += products[age] * products[age];
    }
    const cfloat turn = std::polar(1.0F, -std::arg(squares) / 2);
    double sum = 0;
    double magnitudes = 0;
    double energy = 0;
    for (const cfloat product : products) {
        const double along = (product * turn).real();
        sum += along;
        magnitudes += std::abs(along);
        energy += std::norm(product);
    }
    return std::abs(squares) > 0.6 * energy && std::abs(sum) < 0.85 * magnitudes &&
           keeps_its_level(log, pair.antenna, epochs) &&
           keeps_its_level(log, pair.reference, epochs);
}

} // namespace

peak_comparison compare_peaks(const antenna_pair& pair)
{
    const double slope = pair.config.discriminator_slope;
    peak_comparison result;
    std::vector<satellite_delay> delays;
    double distances_chips = 0;
    for (const antenna_log* log : pair.sky) {
        const int epochs = std::min(epochs_in(pair), log->size());
        if (2 * epochs <= epochs_in(pair)) {
            continue;
        }
        const mean_peak own = mean_of(*log, pair.antenna, epochs);
        const mean_peak other = mean_of(*log, pair.reference, epochs);
        if (std::max(own.prompt, other.prompt) < least_power) {
            continue;
        }
        ++result.heard;
        const cdouble imbalance = own.imbalance - other.imbalance;
        const bool missing = misses(own, other, epochs);
        distances_chips += missing ? 1 : std::abs(own.imbalance.real()) / slope;
        if (missing || misses(other, own, epochs) || std::abs(imbalance.real()) > 1) {
            ++result.apart;
        }
        if (std::min(own.prompt, other.prompt) > 1) {
            // As in the code loop.
            const auto variance = [&](double snr) {
                return pair.config.tracking_offset_chips / (slope * snr * epochs) * (1 + 1 / snr);
            };
            delays.push_back({imbalance / slope, variance(own.prompt) + variance(other.prompt)});
        }
    }
    result.delay = agreed_delay(delays, pair.config.samples_per_chip());
    result.distance_chips = distances_chips / std::max(result.heard, 1);
    return result;
}

symbol_comparison compare_symbols(const antenna_pair& pair)
{
    struct satellite {
        std::vector<double> coherences; //!< by lag
        double margin;                  //!< a third of one changed sign, and the noise
    };
    const int reach = static_cast<int>(std::max(longest_lag_s / pair.config.epoch_s, 1.0));
    symbol_comparison result;
    std::vector<satellite> satellites;
    std::vector<double> totals(2 * reach + 1);
    for (const antenna_log* log : pair.sky) {
        const int epochs = std::min(epochs_in(pair), log->size());
        const double power =
            std::min(log->power(pair.antenna, epochs), log->power(pair.reference, epochs));
        if (epochs < 4 * reach || power < least_power) {
            continue;
        }
        satellite& own = satellites.emplace_back();
        own.margin = 0.6 / epochs + 3 / (std::sqrt(epochs) * (power + 1));
        for (int lag = -reach; lag <= reach; ++lag) {
            own.coherences.push_back(coherence(pair, *log, epochs, lag));
            totals[lag + reach] += own.coherences.back();
        }
        ++result.heard;
        result.differing += signs_differ(pair, *log, epochs) ? 1 : 0;
    }
    const int best = std::max_element(totals.begin(), totals.end()) - totals.begin();
    int better = 0;
    int worse = 0;
    for (const auto& [coherences, margin] : satellites) {
        // A jammer's noise is common to the antennas, and can make every lag better than none.
        const double rival = std::max(coherences[reach], coherences[2 * reach - best]);
        better += coherences[best] > rival + margin ? 1 : 0;
        worse += coherences[best] < coherences[reach] - margin ? 1 : 0;
    }
    if (better >= 2 && 4 * better >= result.heard && worse == 0 &&
        totals[best] > 0.7 * result.heard) {
        result.lag_epochs = best - reach;
    }
    return result;
}

} // namespace gr::gnss_integrity::dsp
