#pragma once

#include "dsp/correlation/code_tables.h"
#include "dsp/correlation/step_response.h"
#include "dsp/math/constants.h"

#include <array>

namespace gr::gnss_integrity::dsp {

/*! Where one epoch lies, relative to the first sample handed to the correlator. */
struct epoch_timing {
    double start_samples;  //!< in [0, 1)
    double length_samples; //!< within `most_stretch` of the nominal length
    double phase_cycles;
    double cycles_per_sample;

    static constexpr double most_stretch = 1e-3;

    cdouble phasor_at(int sample) const
    {
        return std::polar(1.0, two_pi * (phase_cycles + cycles_per_sample * sample));
    }
    cdouble turn_over(int samples) const
    {
        return std::polar(1.0, two_pi * cycles_per_sample * samples);
    }
};

/*! A second code on the same carrier, of which only the prompt is wanted. */
struct data_component {
    const code_tables* code = nullptr;
    std::array<cfloat, max_antennas> prompts{}; //!< a sum for each column
};

/*! The code is placed to 1/60 chip and 1/3 sample, which leaves errors some 70 dB down. */
inline double least_steps_per_sample(const receiver_config& config)
{
    return std::max(60 / config.samples_per_chip(), 3.0);
}

/*! Antennas are interleaved in a power of two of columns, to fill the vector lanes. */
inline int interleaved_columns(int antenna_count)
{
    int columns = 1;
    while (columns < antenna_count) {
        columns *= 2;
    }
    return columns;
}

/*!
 * \brief Folds an epoch into a table of sums, of which each tap is a fixed weighted sum.
 *
 * They are laid out as [phase][lag][column], where a phase is a place between two samples.
 */
class epoch_sums
{
public:
    explicit epoch_sums(const receiver_config& config)
        : d_sample_floats(2 * interleaved_columns(config.antenna_count))
    {
    }
    virtual ~epoch_sums() = default;

    virtual void fold(const cfloat* samples,
                      const code_tables& code,
                      const epoch_timing& at,
                      float* sums,
                      data_component& data) = 0;
    /*! The weight of one sum in the tap that is `delay` late. The delay is in samples. */
    virtual double weight(const step_response& step, double delay, int phase, int lag) const = 0;

    int sample_floats() const { return d_sample_floats; }
    int phases() const { return d_phases; } //!< an even number
    int lags() const { return d_lags; }
    int lead_samples() const { return d_lead_samples; }
    int trail_samples() const { return d_trail_samples; }

protected:
    int d_sample_floats;
    int d_phases = 0;
    int d_lags = 0;
    int d_lead_samples = 0;
    int d_trail_samples = 0;
};

} // namespace gr::gnss_integrity::dsp
