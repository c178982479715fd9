#include "dsp/tracking/symbol_sync.h"

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

// Penalties are log-likelihoods. A change of sign costs the next edge 4 at most, so the winner
// takes five of them, and no glitch of the carrier loop can pass for the edge.
constexpr double winning_margin = 20;
constexpr double largest_step = 8;
constexpr double largest_penalty = 2 * winning_margin;
constexpr double largest_weight = 1;

} // namespace

symbol_sync::symbol_sync(int epochs_per_symbol) : d_length(epochs_per_symbol)
{
    restart();
}

void symbol_sync::restart()
{
    d_recent.assign(d_length, 0);
    d_penalties.assign(d_length, 0);
    d_sum = d_magnitude_sum = 0;
    d_symbols.clear();
    d_edge = d_length == 1 ? std::optional(0) : std::nullopt;
}

void symbol_sync::add(int64_t period, double in_phase, double snr)
{
    // A symbol's worth of zeros empties the sums, and more would change nothing.
    d_next_period = std::max(d_next_period, period - d_length);
    while (d_next_period < period) {
        add_next(0, 0);
    }
    add_next(in_phase, std::min(snr, largest_weight));
}

void symbol_sync::add_next(double in_phase, double weight)
{
    // The sums now cover the symbol that would begin at this place.
    const auto edge = static_cast<int>(++d_next_period % d_length);
    d_sum += in_phase - d_recent[edge];
    d_magnitude_sum += std::abs(in_phase) - std::abs(d_recent[edge]);
    d_recent[edge] = in_phase;
    d_penalties[edge] += std::min(2 * weight * (d_magnitude_sum - std::abs(d_sum)), largest_step);
    if (edge == d_edge) {
        const int64_t symbol = (d_next_period - edge) / d_length - 1;
        if (symbol != d_next_symbol) {
            d_symbols.clear();
        }
        d_symbols.push_back(static_cast<float>(d_sum / d_length));
        d_next_symbol = symbol + 1;
    }
    if (edge == 0 && d_length > 1) {
        choose_edge();
    }
}

void symbol_sync::choose_edge()
{
    const auto best = std::min_element(d_penalties.begin(), d_penalties.end());
    const auto edge = static_cast<int>(best - d_penalties.begin());
    const double least = *best;
    int rivals = -1;
    for (double& penalty : d_penalties) {
        penalty = std::min(penalty - least, largest_penalty);
        rivals += static_cast<int>(penalty < winning_margin);
    }
    if (d_edge && d_penalties[*d_edge] > largest_step) {
        d_edge.reset();
        d_symbols.clear();
    }
    if (!d_edge && rivals == 0) {
        d_edge = edge;
    }
}

void symbol_sync::take_symbols(slot_observables& output)
{
    const int count = std::min(static_cast<int>(d_symbols.size()), max_frame_symbols);
    output.first_symbol = d_next_symbol - count;
    output.symbol_count = count;
    std::copy(d_symbols.end() - count, d_symbols.end(), output.symbols);
    d_symbols.clear();
}

} // namespace gr::gnss_integrity::dsp
