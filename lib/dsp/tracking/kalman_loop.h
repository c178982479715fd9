#pragma once

#include <array>

namespace gr::gnss_integrity::dsp {

/*!
 * \brief A tracking loop as a Kalman filter on a phase and its first Order - 1 derivatives.
 *
 * Its gain starts high, which is the quick pull-in, and then follows the signal's strength.
 */
template <int Order>
class kalman_loop
{
public:
    using vector = std::array<double, Order>;

    /*! `diffusion` is the variance that each state gains per second. */
    explicit kalman_loop(const vector& diffusion) : d_diffusion(diffusion) {}

    void set_phase_diffusion(double diffusion) { d_diffusion[0] = diffusion; }

    void set_uncertainty(const vector& deviations)
    {
        d_covariance = {};
        for (int row = 0; row < Order; ++row) {
            d_covariance[row][row] = deviations[row] * deviations[row];
        }
    }

    /*! `error` is the measured phase minus state[0]. */
    void correct(double error, double variance)
    {
        const vector first_row = d_covariance[0];
        for (int row = 0; row < Order; ++row) {
            const double gain = first_row[row] / (first_row[0] + variance);
            state[row] += gain * error;
            for (int column = 0; column < Order; ++column) {
                d_covariance[row][column] -= gain * first_row[column];
            }
        }
    }

    void predict(double seconds)
    {
        integrate(state, seconds);
        for (int side = 0; side < 2; ++side) {
            std::array<vector, Order> transposed{};
            for (int row = 0; row < Order; ++row) {
                integrate(d_covariance[row], seconds);
                for (int column = 0; column < Order; ++column) {
                    transposed[column][row] = d_covariance[row][column];
                }
            }
            d_covariance = transposed;
        }
        for (int row = 0; row < Order; ++row) {
            d_covariance[row][row] += d_diffusion[row] * seconds;
        }
    }

    vector state{};

private:
    static void integrate(vector& values, double seconds)
    {
        for (int row = 0; row < Order; ++row) {
            double factor = 1;
            for (int higher = row + 1; higher < Order; ++higher) {
                factor *= seconds / (higher - row);
                values[row] += factor * values[higher];
            }
        }
    }

    vector d_diffusion;
    std::array<vector, Order> d_covariance{};
};

} // namespace gr::gnss_integrity::dsp
