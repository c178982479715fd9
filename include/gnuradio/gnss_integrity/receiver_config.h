#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::gnss_integrity {

/*!
 * \brief What the C++ blocks need to know about a signal and a front end.
 *
 * Nothing in C++ knows a particular signal. The Python receiver description checks the
 * user's settings and fills this in.
 */
struct receiver_config {
    static constexpr int filter_points_per_sample = 64;

    double sample_rate_hz = 0;
    double if_hz = 0;
    double full_scale = 0; //!< level at which samples clip; 0 if unknown
    int antenna_count = 1;
    int slot_count = 16;

    double carrier_hz = 0;
    double epoch_s = 0;
    int code_chips = 0;
    int epochs_per_symbol = 1;
    std::vector<std::vector<int8_t>> replicas; //!< +1 and -1 for each PRN
    std::vector<int8_t> secondary_code;        //!< empty for a signal with data bits

    std::vector<double> tap_offsets_chips; //!< ascending; positive is a later replica
    std::vector<double> replica_filter;    //!< symmetric impulse response, odd length
    /*! Replica power in each bin of the measured spectrum, in FFT order. Sets the bin count. */
    std::vector<float> replica_spectrum;
    double tracking_offset_chips = 0.2; //!< the code loop uses the taps nearest to +/- this
    double discriminator_slope = 2;     //!< (late - early) / prompt, per chip of delay

    double doppler_span_hz = 10e3;
    double search_false_alarm_probability = 1e-4; //!< of one search over all PRNs

    /*! As `replicas`, of the component that carries a pilot's data; empty if none is read. */
    std::vector<std::vector<int8_t>> data_replicas;

    /*! Of each replica. If empty, they count from 1. */
    std::vector<int> prns;
    /*! For each replica, in place of `epochs_per_symbol`; may be empty. */
    std::vector<int> symbol_epochs;
    /*! So many of the last replicas are of other systems, which are searched for less often. */
    int companion_count = 0;

    double epoch_samples() const { return sample_rate_hz * epoch_s; }
    double chip_rate_hz() const { return code_chips / epoch_s; }
    double samples_per_chip() const { return epoch_samples() / code_chips; }
    int prn_count() const { return static_cast<int>(replicas.size()); }
    int prn_at(int index) const { return prns.empty() ? index + 1 : prns[index]; }
    /*! The place of a PRN's replica; out of range if there is none. */
    std::size_t index_of(int prn) const
    {
        return prns.empty() ? prn - 1 : std::find(prns.begin(), prns.end(), prn) - prns.begin();
    }
    const std::vector<int8_t>& replica(int prn) const { return replicas.at(index_of(prn)); }
    int epochs_per_symbol_of(int prn) const
    {
        return symbol_epochs.empty() ? epochs_per_symbol : symbol_epochs.at(index_of(prn));
    }
    int tap_count() const { return static_cast<int>(tap_offsets_chips.size()); }

    /*! Throws std::invalid_argument if the sizes are out of range or do not fit together. */
    void check() const;
};

} // namespace gr::gnss_integrity
