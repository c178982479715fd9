#pragma once

#include "dsp/math/constants.h"

#include <algorithm>
#include <array>
#include <cstdint>

namespace gr::gnss_integrity::dsp {

/*! Means over some epochs of one satellite. Powers are in units of the noise, and without it. */
struct epoch_means {
    double prompt = 0;
    double beside = 0;               //!< at the strongest of the code loop's other taps
    double weighted_error_chips = 0; //!< the code loop's error, times the prompt's power
    double corrected_chips = 0;      //!< all that the code loop has corrected so far
    cdouble turn;                    //!< the prompt times the conjugate of the one before
    cdouble square;                  //!< of the prompt, which removes its sign
};

/*! A satellite's latest consecutive epochs, as running sums: any span costs the same. */
class epoch_log
{
public:
    static constexpr int capacity = 63;

    void
    add(cdouble prompt, double beside_power, double weighted_error_chips, double corrected_chips)
    {
        const epoch_means& before = d_sums[d_count % d_sums.size()];
        // The largest of four noise powers is about twice their mean.
        d_sums[++d_count % d_sums.size()] = {before.prompt + std::norm(prompt) - 1,
                                             before.beside + beside_power - 2,
                                             before.weighted_error_chips + weighted_error_chips,
                                             before.corrected_chips + corrected_chips,
                                             before.turn + prompt * std::conj(d_last_prompt),
                                             before.square + prompt * prompt};
        d_last_prompt = prompt;
        d_size = std::min(d_size + 1, capacity);
    }
    void clear() { d_size = 0; }

    int size() const { return d_size; }
    /*! Whether it still holds the first epoch of the track. */
    bool is_whole() const { return d_count == static_cast<uint64_t>(d_size); }

    /*! Over `epochs`, the latest `skipped` left out. */
    epoch_means mean(int epochs, int skipped = 0) const
    {
        const epoch_means& last = d_sums[(d_count - skipped) % d_sums.size()];
        const epoch_means& first = d_sums[(d_count - skipped - epochs) % d_sums.size()];
        const double scale = 1.0 / epochs;
        return {scale * (last.prompt - first.prompt),
                scale * (last.beside - first.beside),
                scale * (last.weighted_error_chips - first.weighted_error_chips),
                scale * (last.corrected_chips - first.corrected_chips),
                scale * (last.turn - first.turn),
                scale * (last.square - first.square)};
    }

    /*! The latest epochs in which the carrier loop was closed. Its phase jumps as it closes. */
    int closed_epochs = 0;
    double cycles_per_epoch = 0; //!< of its Doppler
    double expected_power = 0;
    double delay_variance = 0; //!< of one epoch, in chips squared
    /*! Most prompts have the sign of the one before: data bits, or a secondary code removed. */
    bool signs_last = false;

private:
    std::array<epoch_means, capacity + 1> d_sums{};
    cdouble d_last_prompt;
    uint64_t d_count = 0;
    int d_size = 0;
};

} // namespace gr::gnss_integrity::dsp
