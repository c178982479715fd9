#pragma once

#include <limits>

namespace gr::gnss_integrity {

enum class cusum_form {
    increments,  //!< the input is the log-likelihood ratio itself
    gaussian,    //!< N(mean0, variance0) becomes N(mean1, variance1)
    exact,       //!< Gamma(dof, 1) acquires a noncentrality
    windowed_glr //!< a real vector of variance 1/2 an entry acquires an unknown mean
};

struct cusum_config {
    cusum_form form = cusum_form::increments;
    double threshold = 0;
    /*! Values an update: the GLR's vector, or else parallel tests of which the largest counts. */
    int width = 1;
    double mean0 = 0;
    double variance0 = 1;
    double mean1 = 1;
    double variance1 = 1;
    double dof = 1;
    double noncentrality = 1;
    int window = 100;
    /*! Caps an increment, so that one wild update cannot raise an alarm. */
    double largest_increment = std::numeric_limits<double>::infinity();

    /*! Throws std::invalid_argument for a value out of range. */
    void check() const;
};

} // namespace gr::gnss_integrity
