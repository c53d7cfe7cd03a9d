"""What a user would otherwise run: python benchmarks/scanpy_peer.py IN.h5ad OUT.h5ad [--no-map]"""

import sys

import scanpy as sc
from scipy import sparse

# scanpy 1.11 asks this of the sparse array that pynndescent 0.8 returns for large data.
sparse.csr_array.getnnz = sparse.csr_matrix.getnnz

adata = sc.read_h5ad(sys.argv[1])
sc.pp.normalize_total(adata, target_sum=1e4)
sc.pp.log1p(adata)
sc.pp.highly_variable_genes(adata, n_top_genes=1000, subset=True)
sc.pp.scale(adata, max_value=10)
sc.pp.pca(adata, n_comps=30)
sc.pp.neighbors(adata, n_neighbors=15)
sc.tl.leiden(adata, flavor="igraph", n_iterations=2)
if "--no-map" not in sys.argv:
    sc.tl.umap(adata)
adata.write_h5ad(sys.argv[2])
