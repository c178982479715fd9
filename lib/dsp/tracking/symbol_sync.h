#pragma once

#include <gnuradio/gnss_integrity/frame.h>

#include <optional>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief Finds where a satellite's data symbols begin, and sums its prompts into them.
 *
 * Each possible edge is charged with what its sums lose to the changes of sign inside them. That
 * goes on once one has won, so an edge that moves by whole code periods is noticed.
 */
class symbol_sync
{
public:
    explicit symbol_sync(int epochs_per_symbol);

    /*! `in_phase` is the prompt of that code period, near 1 or -1, and `snr` its power over the
     * noise. Periods that are left out count as zero. */
    void add(int64_t period, double in_phase, double snr);
    /*! Samples went missing, so the edge has to be found again. */
    void restart();

    /*! The period in which symbol 0 begins. */
    std::optional<int> edge() const { return d_edge; }
    /*! Moves the symbols since the last call into `output`. */
    void take_symbols(slot_observables& output);

private:
    void add_next(double in_phase, double weight);
    void choose_edge();

    int d_length;
    int64_t d_next_period = 0;
    std::vector<double> d_recent;
    double d_sum = 0;
    double d_magnitude_sum = 0;
    std::vector<double> d_penalties;
    std::optional<int> d_edge;
    std::vector<float> d_symbols;
    int64_t d_next_symbol = 0;
};

} // namespace gr::gnss_integrity::dsp
